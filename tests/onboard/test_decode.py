"""`asi-onboard decode`."""

import pytest

from tests.support.programs import run, run_json
from tests.support.tax2 import START_S, frame, running


@pytest.fixture
def capture(tmp_path):
    return tmp_path / "capture"


def test_rows_and_the_account_of_what_was_discarded(capture):
    capture.write_bytes(b"\x01\x02" + frame() + running(1)[:-1] + b"\0" + frame(START_S + 2, post=0xFFFFFF))
    done = run("asi-onboard", "decode", capture, "--level", 2)
    assert done.stdout.splitlines() == [
        "train,seq,time,speed_kmh,position_m,direction,ctcs_level",
        "G1001,0,1797822000.0,300,1982452,down,2",
        "G1001,1,1797822002.0,300,,,2",
    ]
    assert "2 frames, read as raw bytes; discarded 74 bytes (1 frame with a wrong check byte)" in done.stderr
    assert "1 frame with an unknown km post" in done.stderr


def test_frames_that_share_a_second_are_spread_over_it():
    text = "\n".join(running(n / 4).hex() for n in range(5))
    rows = run_json("asi-onboard", "decode", "-", "--time-zone", "UTC", input=text)
    assert [row["time"] - START_S - 8 * 3600 for row in rows] == [0, 0.25, 0.5, 0.75, 1]


def test_a_frame_without_a_date_is_still_a_row(capture):
    capture.write_bytes(frame(None, at={54: b"\x10"}))
    (row,) = run_json("asi-onboard", "decode", capture, "--all-fields", "--train", "G7")
    assert (row["train"], row["time"], row["vehicles"]) == ("G7", None, 16)


@pytest.mark.parametrize("form", [[], ["--json"]])
def test_replay_reads_it(capture, tmp_path, form):
    posts = [1_960_000 + 40 * n for n in range(1000)]  # 288 km/h, twice a second
    frames = [frame(START_S + n / 2, 288, post | 1 << 22) for n, post in enumerate(posts)]
    frames[10] = frame(START_S + 5, 288, post=0xFFFFFF)
    capture.write_bytes(b"".join(frames))
    log = tmp_path / "log"
    log.write_text(run("asi-onboard", "decode", capture, *form).stdout)
    lines = run_json("asi", "replay", log, "--type", "CRH3C", "--level", 3, "--braking-ratio", 1)
    assert [line["train"] for line in lines if line["kind"] == "set_route"] == ["G1001"]
    assert [line for line in lines if line["kind"] == "alarm"] == []


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (None, [], "cannot be read"),
        (b"", [], "empty"),
        (bytes(range(50)), [], "no TAX2 frame, read as raw bytes; discarded 50 bytes"),
        (frame(), ["--time-zone", "Mars"], "--time-zone"),
        (frame(), ["--level", 7], "--level 7: expected a whole number <= 4"),
    ],
    ids=["missing", "empty", "noise", "zone", "level"],
)
def test_bad_input(capture, data, options, message):
    if data is not None:
        capture.write_bytes(data)
    done = run("asi-onboard", "decode", capture, *options)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
