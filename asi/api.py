"""The public Python API, which later releases keep working. Every other module of `asi` may change."""

from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

from asi.approach.published import calculate
from asi.engine import Engine, Settings
from asi.engine.events import Tick
from asi.inputs.errors import InputError
from asi.protocol.messages import Alarm, ApproachLock, CancelRoute, Locking, SetRoute, Telemetry, Trigger
from asi.railway.line import Direction
from asi.railway.rolling_stock import load_rolling_stock
from asi.railway.station_file import load_station
from asi.replay.log_rows import LogOptions
from asi.replay.replay import Choices, Replay

__all__ = [
    "Alarm",
    "ApproachLock",
    "CancelRoute",
    "Direction",
    "Engine",
    "InputError",
    "Locking",
    "SetRoute",
    "Settings",
    "Telemetry",
    "Tick",
    "Trigger",
    "calculate",
    "load_rolling_stock",
    "load_station",
    "replay",
]


def replay(
    path: str | PathLike[str],
    *,
    station: str | None = None,
    rolling_stock: Sequence[str | PathLike[str]] = (),
    trigger: Trigger | str | None = None,
    locking: Locking | str | None = None,
    train_type: str | None = None,
    level: int | None = None,
    braking_ratio: float | None = None,
) -> Iterator[SetRoute | ApproachLock | CancelRoute | Alarm]:
    """The commands and alarms for a log or a recording. The arguments are those of `asi replay`."""
    choices = Choices(
        station,
        [Path(file) for file in rolling_stock],
        trigger=Trigger(trigger) if trigger else None,
        locking=Locking(locking) if locking else None,
    )
    steps = Replay.open(Path(path), choices, LogOptions(train_type, level, braking_ratio)).steps()
    wanted = (SetRoute, ApproachLock, CancelRoute, Alarm)
    return (output for _, outputs in steps for output in outputs if isinstance(output, wanted))
