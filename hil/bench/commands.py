"""Whole commands, timed from outside: start-up, and replays of growing length."""

import csv
import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import msgspec

from asi.inputs.errors import InputError
from asi.railway.line import Direction
from asi.railway.station import Station
from hil.bench.figure import Effort, Figure
from hil.bench.synthetic import START_S, procession

TRAINS_IN_LOG = 4

_ASI = ("-P", "-m", "asi")


def measure_start(effort: Effort) -> list[Figure]:
    commands = [("-c", "import numpy"), (*_ASI, "--help"), (*_ASI, "calc", "--speed", "300")]
    rounds = [[_run_s(*command) for command in commands] for _ in range(effort.starts)]
    numpy_s, help_s, calc_s = map(median, zip(*rounds, strict=True))
    against = 'python -c "import numpy"'
    return [
        Figure("start_help", help_s, numpy_s, "s", against, at_most=3),
        Figure("start_calc", calc_s, numpy_s, "s", against, at_most=3),
    ]


def measure_replay(station: Station, effort: Effort) -> list[Figure]:
    with tempfile.TemporaryDirectory(prefix="asi-bench-") as folder:
        logs = [_write_log(station, share * effort.replay_rows, Path(folder)) for share in (1, 10)]
        short_s, long_s = (_run_s(*_ASI, "replay", str(log), "--json") for log in logs)
    return [Figure("replay_ten_times_the_rows", long_s, short_s, "s", f"{effort.replay_rows:,} rows", at_most=11)]


def _write_log(station: Station, rows: int, folder: Path) -> Path:
    approach, path = station.approaches[Direction.DOWN], folder / f"{rows}.csv"
    reports = (report for now in itertools.count(START_S) for report in procession(approach, TRAINS_IN_LOG, now))
    with path.open("w", newline="") as file:
        table = csv.DictWriter(file, [key for key in msgspec.to_builtins(next(reports)) if key != "crc"], "", "ignore")
        table.writeheader()
        table.writerows(map(msgspec.to_builtins, itertools.islice(reports, rows)))
    return path


def _run_s(*arguments: str) -> float:
    began = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    if done.returncode:
        raise InputError(f"python {' '.join(arguments)} failed under the bench: {done.stderr.strip()[-300:]}")
    return time.perf_counter() - began
