"""Small telemetry logs, and what a replay makes of them."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from asi.replay.log_rows import LogOptions
from asi.replay.replay import Choices, Replay
from asi.replay.results import Results

HOME_M = 2_000_000
START = datetime(2026, 12, 21, 8, 30, tzinfo=ZoneInfo("Asia/Shanghai"))
HEADER = "time,train,speed_kmh,position_m,direction,braking_ratio,train_type,ctcs_level"


def steady_run(train="G1", speed_kmh=300, from_m=28_000, to_m=-200, *, every_s=2, after_s=0, ratio=1, kind="CRH3C"):
    """The rows of a down train at Shaoguan, between two distances from the home signal."""
    speed_ms = speed_kmh / 3.6
    return [
        f"{START + timedelta(seconds=after_s + t):%Y-%m-%d %H:%M:%S},{train},{speed_kmh},"
        f"{HOME_M - from_m + speed_ms * t:.2f},down,{ratio},{kind},3"
        for t in range(0, int((from_m - to_m) / speed_ms) + 1, every_s)
    ]


def write_log(folder, rows, header=HEADER):
    path = folder / "log.csv"
    path.write_text("\n".join([header, *rows, ""]), encoding="utf-8")
    return path


def open_log(path, **options):
    return Replay.open(path, options=LogOptions(**options)).source


def reports_of(path, **options):
    return [report for report, _ in open_log(path, **options).events()]


def results_of(path, **choices):
    return Results.of(Replay.open(path, Choices(**choices)), traced=True)
