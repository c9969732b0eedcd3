import pytest

from asi.protocol.codec import decode_telemetry, encode
from onboard_emulator.dau import Dau, DauSettings, Withheld
from tests.support.tax2 import START_S, frame, running


@pytest.fixture
def dau():
    return Dau(DauSettings("CRH3C", 0.8, 3))


def reported_at(dau, arrivals):
    """The times, of (time, bytes) pairs, at which a report came out."""
    return [report.time for now, data in arrivals for report in dau.feed(data, now)]


def test_a_report_is_the_frame_with_the_settings_and_passes_the_asi(dau):
    assert dau.feed(frame()[:50], 99.0) == []
    (report,) = dau.feed(frame()[50:], 99.5)
    assert decode_telemetry(encode(report), "G1001") == report
    assert (report.time, report.speed_kmh, report.position_m, report.direction) == (99.5, 300, 1_982_452, "down")
    assert (report.train_type, report.braking_ratio, report.ctcs_level) == ("CRH3C", 0.8, 3)
    assert report.crc is not None


def test_settings_change_at_once_and_outlast_a_restart_which_seq_does_not(dau):
    reports = dau.feed(running(0), 0)
    dau.settings.ctcs_level, dau.settings.train, dau.settings.max_speed_kmh = 2, "ICE 5", 250
    reports += dau.feed(running(1), 1)
    dau.restart()
    reports += dau.feed(running(2), 2)
    assert [(r.seq, r.ctcs_level, r.train, r.max_speed_kmh) for r in reports] == [
        (0, 3, "G1001", None),
        (1, 2, "ICE 5", 250),
        (0, 2, "ICE 5", 250),
    ]


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (frame(post=0xFFFFFF), Withheld.NO_POSITION),
        (frame(speed=501), Withheld.TOO_FAST),
        (frame(letters="", digits=0), Withheld.NO_NUMBER),
        (frame()[32:], Withheld.UNCONFIRMED),
    ],
)
def test_frames_that_give_no_report(dau, data, why):
    assert dau.feed(data, 0) == []
    assert dau.withheld == {why: 1}


@pytest.mark.parametrize("time", [START_S, None])
def test_a_box_that_repeats_one_frame_is_reported_once(dau, time):
    assert reported_at(dau, [(now, frame(time)) for now in range(60)]) == [0]


def test_a_box_that_repeats_two_frames_falls_silent(dau):
    assert reported_at(dau, [(now, running(now % 2)) for now in range(60)]) == [0, 1, 2, 3]


def test_a_standing_train_is_still_reported(dau):
    assert reported_at(dau, [(now, frame(START_S + now, speed=0)) for now in range(9)]) == list(range(9))


def test_frames_that_share_a_second_are_all_reported(dau):
    times = [n / 4 for n in range(40)]
    assert reported_at(dau, [(now, running(now)) for now in times]) == times


def test_a_backlog_is_not_news(dau):
    dau.feed(running(0), 0)
    reports = dau.feed(b"".join(running(second) for second in range(1, 31)), 30)
    assert [report.position_m for report in reports] == [1_902_800, 1_902_900, 1_903_000]
    assert dau.withheld == {Withheld.LATE: 27}


def test_a_box_clock_that_is_set_back_costs_five_seconds(dau):
    arrivals = [(now, running(now if now < 3 else now - 3600)) for now in range(10)]
    assert reported_at(dau, arrivals) == [0, 1, 2, 8, 9]


def test_a_slow_box_clock_costs_nothing(dau):
    assert len(reported_at(dau, [(now * 1.0005, running(now)) for now in range(10_000)])) == 10_000


def test_after_an_interruption_a_frame_is_news_only_if_it_differs_from_one_before(dau):
    dau.interrupt()
    assert reported_at(dau, [(0, running(0)), (1, running(0)), (2, running(2))]) == [2]


def test_a_frame_is_not_completed_across_a_silence(dau):
    dau.feed(frame()[:60], 0)
    dau.hear_silence()
    assert dau.feed(frame()[60:], 60) == []


def test_short_frames_keep_the_letters_of_whole_ones(dau):
    data = [running(0), running(1)[32:], running(2, digits=7)[32:], running(3, digits=7)[32:]]
    assert [[r.train for r in dau.feed(part, now)] for now, part in enumerate(data)] == [
        ["G1001"],
        ["G1001"],
        [],
        ["7"],
    ]
