"""The case file of the passing-capacity study."""

from typing import Annotated, Literal

import msgspec

from asi.inputs.toml import Share, Table
from asi.railway.line import MAX_SPEED_KMH, BrakingRatio, Label, Level
from asi.studies.case import Duration

_Minutes = Annotated[float, msgspec.Meta(ge=0, le=1_000_000)]
_Speed = Annotated[int, msgspec.Meta(ge=10, le=MAX_SPEED_KMH)]
_File = Annotated[str, msgspec.Meta(min_length=1, max_length=1000, pattern=r"^[^\x00-\x1f]*$")]


class Traffic(Table, frozen=True):
    """The trains that come in by one route, stop, and go on in the same direction."""

    route: Label
    trains: Annotated[int, msgspec.Meta(ge=1, le=10_000)]
    total_stop_min: _Minutes
    clear_throat_s: Duration | None = None
    run_in_s: Duration | None = None
    build_departure_s: Duration | None = None
    run_out_s: Duration | None = None


class Case(Table, frozen=True):
    traffic: Annotated[tuple[Traffic, ...], msgspec.Meta(min_length=1, max_length=100)]
    period_min: Annotated[float, msgspec.Meta(ge=1, le=1440)]
    idle_share: Annotated[float, msgspec.Meta(ge=0, lt=1)]
    speeds_kmh: tuple[_Speed, _Speed]
    station: _File = "shaoguan"
    rolling_stock: _File | None = None
    train_type: Label = "CRH3C"
    level: Level = 3
    braking_ratio: BrakingRatio = 1.0
    trigger: Literal["space", "time"] = "space"
    fixed_track_min: _Minutes = 0.0
    fixed_throat_min: _Minutes = 0.0
    tracks: Annotated[int, msgspec.Meta(ge=1, le=1000)] | None = None
    routed_share: Share = 1.0
    slow_share: Share = 1.0

    def __post_init__(self) -> None:
        if self.speeds_kmh[0] > self.speeds_kmh[1]:
            raise ValueError("speeds_kmh: expected the lowest speed, then the highest")
        if self.fixed_throat_min >= self.period_min:
            raise ValueError("fixed_throat_min: must be less than period_min")
