"""The case file of the turn-back study."""

from itertools import pairwise
from typing import Annotated, Literal

import msgspec

from asi.inputs.toml import Table
from asi.railway.line import MAX_SPEED_KMH
from asi.railway.rolling_stock import Curve, TrainType
from asi.studies.case import Duration, Margin, Permille, Rate

Mode = Literal["after", "before"]
LimitRule = Literal["head", "train"]

_Place = Annotated[float, msgspec.Meta(ge=-10_000, le=10_000)]
_Speed = Annotated[float, msgspec.Meta(ge=5, le=200)]
_Delay = Annotated[float, msgspec.Meta(ge=0, le=20)]


class TrackPiece(Table, frozen=True):
    from_m: _Place
    to_m: _Place
    limit_kmh: _Speed
    permille: Permille = 0.0

    def __post_init__(self) -> None:
        if self.from_m >= self.to_m:
            raise ValueError("from_m must be less than to_m")


class Layout(Table, frozen=True):
    line_speed_kmh: _Speed
    platform_m: tuple[_Place, _Place]
    far_clear_m: _Place
    track: Annotated[tuple[TrackPiece, ...], msgspec.Meta(max_length=200)] = ()
    siding_m: tuple[_Place, _Place] | None = None
    near_clear_m: _Place | None = None

    def __post_init__(self) -> None:
        for number, (earlier, later) in enumerate(pairwise(self.track), 2):
            if later.from_m < earlier.to_m:
                raise ValueError(f"track[{number}] begins before the piece above it ends")
        if self.far_clear_m < self.platform_m[1]:
            raise ValueError("far_clear_m must lie beyond the platform")
        if self.siding_m:
            near_m = self.near_clear_m
            if near_m is None or not self.platform_m[1] <= near_m <= self.far_clear_m <= self.siding_m[0]:
                raise ValueError("expected the platform, near_clear_m, far_clear_m and the siding, in this order")


class Train(Table, frozen=True):
    length_m: Annotated[float, msgspec.Meta(ge=10, le=1000)]
    service_braking_ms2: Annotated[float, msgspec.Meta(ge=0.1, le=3)]
    emergency_braking_ms2: Rate
    traction: Curve
    jerk_ms3: Annotated[float, msgspec.Meta(ge=0.1, le=10)] | None = None

    def __post_init__(self) -> None:
        self.as_type(MAX_SPEED_KMH, self.service_braking_ms2)  # checks the traction curve

    def as_type(self, top_kmh: float, braking_ms2: float) -> TrainType:
        """The rates are the train's own, so they include its rotating mass."""
        return TrainType(self.length_m, top_kmh, 0, 0, ((MAX_SPEED_KMH, braking_ms2),), self.traction)


class Times(Table, frozen=True):
    dwell_s: Duration
    cab_change_s: Duration
    switch_s: Duration
    reaction_s: Duration
    platform_headway_s: Duration | None = None


class Protection(Table, frozen=True):
    overspeed_kmh: Annotated[float, msgspec.Meta(ge=0, le=30)]
    runaway_s: _Delay
    coasting_s: _Delay
    position_error_m: Margin


class Case(Table, frozen=True):
    layout: Layout
    train: Train
    times: Times
    protection: Protection
    mode: Mode = "after"
    limits_apply_to: LimitRule = "train"

    def __post_init__(self) -> None:
        if self.mode == "after" and not self.layout.siding_m:
            raise ValueError("layout.siding_m: needed for turning back after the station")
        for key, ends_m in (("platform_m", self.layout.platform_m), ("siding_m", self.layout.siding_m)):
            if ends_m and ends_m[1] - ends_m[0] < self.train.length_m:
                raise ValueError(f"layout.{key}: expected rising ends, at least the train's length apart")
