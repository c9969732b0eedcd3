"""The case file of the block-length study."""

from typing import Annotated, Literal

import msgspec

from asi.inputs.toml import Table
from asi.studies.case import Margin, Permille

TOP_SPEED_KMH = 200  # the friction formulas are not meant for more
MAX_COEFFICIENT = 1.0
MAX_LINE_M = 500_000

_Speed = Annotated[float, msgspec.Meta(ge=5, le=TOP_SPEED_KMH)]
_Coefficient = Annotated[float, msgspec.Meta(ge=0.01, le=MAX_COEFFICIENT)]
_Mass = Annotated[float, msgspec.Meta(ge=1, le=100_000)]
_Distance = Annotated[float, msgspec.Meta(ge=10, le=MAX_LINE_M)]
Resistance = tuple[
    Annotated[float, msgspec.Meta(ge=0, le=20)],
    Annotated[float, msgspec.Meta(ge=0, le=0.2)],
    Annotated[float, msgspec.Meta(ge=0, le=0.002)],
]


class Train(Table, frozen=True):
    length_m: Annotated[float, msgspec.Meta(ge=10, le=5000)]
    locomotive_t: _Mass
    wagons_t: _Mass
    axles: Annotated[int, msgspec.Meta(ge=2, le=2000)]
    braking_coefficient: _Coefficient
    brakes: Literal["automatic", "hand"] = "automatic"
    shoes: Literal["cast-iron", "composite"] = "cast-iron"
    brake_share: Annotated[float, msgspec.Meta(ge=0.1, le=1)] = 0.8
    locomotive_resistance: Resistance = (2.4, 0.011, 0.00035)
    wagon_resistance: Resistance | None = None

    def __post_init__(self) -> None:
        if not 2 <= (load_t := self.wagons_t / self.axles) <= 50:
            raise ValueError(f"wagons_t and axles give {load_t:.1f} t an axle; expected 2 to 50")


class Slope(Table, frozen=True):
    length_m: _Distance
    permille: Permille


class Line(Table, frozen=True):
    profile: Annotated[tuple[Slope, ...], msgspec.Meta(min_length=1, max_length=1000)]
    blocks_m: Annotated[tuple[_Distance, ...], msgspec.Meta(max_length=1000)] = ()
    aspects: Literal[3, 4] = 3

    def __post_init__(self) -> None:
        if self.length_m > MAX_LINE_M:
            raise ValueError(f"the profile is longer than the limit of {MAX_LINE_M // 1000} km")
        if (blocks_m := sum(self.blocks_m)) > self.length_m + 0.001:
            raise ValueError(f"the blocks cover {blocks_m:g} m, but the profile only {self.length_m:g} m")
        if 0 < len(self.blocks_m) < self.aspects:
            raise ValueError(f"with {self.aspects} aspects, an interval takes at least {self.aspects} blocks")

    @property
    def length_m(self) -> float:
        return sum(slope.length_m for slope in self.profile)


class Problem(Table, frozen=True):
    distance_m: _Distance | None = None
    speed_kmh: _Speed | None = None
    braking_coefficient: _Coefficient | None = None
    permille: Permille = 0.0
    final_speed_kmh: Annotated[float, msgspec.Meta(ge=0, lt=TOP_SPEED_KMH)] = 0.0

    def __post_init__(self) -> None:
        if (self.distance_m, self.speed_kmh, self.braking_coefficient).count(None) != 1:
            raise ValueError("expected two of distance_m, speed_kmh and braking_coefficient")
        if self.speed_kmh is not None and self.final_speed_kmh >= self.speed_kmh:
            raise ValueError("final_speed_kmh must be below speed_kmh")


class Case(Table, frozen=True):
    speed_kmh: _Speed
    train: Train
    line: Line
    period_min: Annotated[float, msgspec.Meta(ge=1, le=1440)] = 1440.0
    moving_block_margin_m: Margin = 200.0
    min_block_m: Annotated[float, msgspec.Meta(ge=50, le=5000)] = 200.0
    solve: Annotated[tuple[Problem, ...], msgspec.Meta(max_length=100)] = ()
