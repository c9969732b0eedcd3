"""The DAU suite passes our DAU, and each check catches a DAU with one defect."""

import pytest
from msgspec.structs import replace

from asi.protocol.codec import encode
from asi.protocol.topics import telemetry_topic
from asi.railway.line import Direction
from asi.railway.station_file import load_station
from hil.conformance.dau import CHECKS
from hil.conformance.dau_bench import DauBench
from onboard_emulator.dau import Dau, DauSettings
from tests.support.conformance import VirtualWire, judged, not_passed

STATION = load_station("shaoguan")


class Device(VirtualWire):
    """Our DAU, with `change` applied to each report."""

    def __init__(self, change=lambda report: report, delay_s=0.0):
        super().__init__()
        self.dau = Dau(DauSettings("CRH3C", 1.0, 3))
        self.change, self.delay_s = change, delay_s

    async def write(self, data):
        for report in self.dau.feed(self.received(data), self.time):
            self.report(report)

    def received(self, data):
        return data

    def report(self, report):
        self.last = report
        if report := self.change(replace(report, crc=None)):
            self.emit(telemetry_topic(STATION.line, report.train), encode(report), self.delay_s)


class IgnoresCheckByte(Device):
    def __init__(self, start, end):
        super().__init__()
        self.start, self.end = start, end

    def received(self, data):
        return data[: self.end] + bytes([-sum(data[self.start : self.end]) % 256]) + data[self.end + 1 :]


class CountsBytes(Device):
    """It takes every 72 bytes for a frame."""

    kept = b""

    def received(self, data):
        self.kept += data
        frame, self.kept = self.kept[:72], self.kept[72:]
        self.dau.hear_silence()
        return frame if frame.startswith(b"\x38\x00") else b""


class TakesUnknownForAPlace(Device):
    async def write(self, data):
        await super().write(data)
        if self.dau.last_frame.position_m is None:
            self.report(replace(self.last, position_m=9_999_999.0, time=self.time))


class RunsOnATimer(Device):
    """It sends what it last heard, stamped with the present."""

    last = None

    def step(self):
        if self.last and self.time >= self.last.time + 1.25:
            self.report(replace(self.last, time=self.time))


class AmongOtherTrains(Device):
    def report(self, report):
        super().report(report)
        super().report(replace(report, train="G7", position_m=5.0, seq=0))
        self.emit(telemetry_topic(STATION.line, "G9"), b"rubbish")


@pytest.mark.parametrize("device", [Device, AmongOtherTrains, lambda: Device(delay_s=1.2)])
def test_our_dau_passes(device):
    assert not_passed(judged(DauBench(device(), STATION), CHECKS)) == {}


DEFECTS = [
    ("fields", Device(lambda r: replace(r, braking_ratio=100.0)), "braking_ratio"),
    ("fields", Device(lambda r: replace(r, crc=1)), "CRC"),
    ("values", Device(lambda r: replace(r, speed_kmh=r.speed_kmh % 256)), "speed_kmh 300 was reported as 44"),
    ("values", Device(lambda r: replace(r, direction=Direction.DOWN)), "direction up was reported as down"),
    ("values", Device(lambda r: replace(r, train="G34455")), "train G99991 was reported as G34455"),
    ("values", Device(lambda r: replace(r, position_m=r.position_m / 1000)), "which no frame held"),
    ("values", Device(lambda r: r if r.speed_kmh else None), "at 0 km/h, down, brought no report"),
    ("rate", Device(lambda r: None if r.seq % 4 else r), "up to 4.0 s"),
    ("clock", Device(lambda r: replace(r, time=r.time + 8 * 3600)), "+28800.00 s"),
    ("delay", Device(delay_s=3), "up to 3.00 s"),
    ("sequence", Device(lambda r: replace(r, seq=0)), "seq went from 0 to 0"),
    ("sequence", Device(lambda r: replace(r, time=r.time // 2 * 2)), "time went"),
    ("damaged-frame", IgnoresCheckByte(0, 31), "offset 31"),
    ("damaged-frame", IgnoresCheckByte(32, 71), "offset 71"),
    ("noise", CountsBytes(), "three sound ones brought no report"),
    ("unknown-position", TakesUnknownForAPlace(), "position_m 9999999"),
    ("frozen-box", RunsOnATimer(), "old values as new"),
    ("silence", RunsOnATimer(), "old values as new"),
]


@pytest.mark.parametrize(("check", "device", "words"), DEFECTS)
def test_a_defect_fails_its_check(check, device, words):
    result, observed = judged(DauBench(device, STATION), {check: CHECKS[check]})[check]
    assert result == "fail"
    assert words in observed


def test_every_check_has_a_defect():
    assert {check for check, *_ in DEFECTS} == set(CHECKS)


def test_a_dau_that_is_never_heard_is_a_rig_error():
    verdicts = judged(DauBench(Device(lambda report: None), STATION), CHECKS)
    assert {result for result, _ in verdicts.values()} == {"rig error"}


def test_a_dau_that_dies_on_the_way_passes_nothing():
    device = Device(lambda report: None if report.seq else report)
    assert len(not_passed(judged(DauBench(device, STATION), CHECKS))) == len(CHECKS)
