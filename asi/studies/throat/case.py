"""The case file of the throat study."""

import math
from enum import StrEnum
from itertools import pairwise
from typing import Annotated, Literal

import msgspec

from asi.inputs.toml import Share, Table
from asi.railway.line import SpeedLimit
from asi.studies.case import Duration, Length, Margin, Name, Rate, require_distinct, require_known

MAX_PATHS = 200  # routes, counted once for each of their tracks

_Minutes = Annotated[float, msgspec.Meta(ge=0.5, le=240)]
_Trials = Annotated[int, msgspec.Meta(ge=1, le=10_000)]


class Kind(StrEnum):
    STARTING = "starting"
    STOPPING = "stopping"
    THROUGH = "through"
    TERMINATING = "terminating"
    DOWN_TURN_BACK = "down-turn-back"
    UP_TURN_BACK = "up-turn-back"

    @property
    def departs(self) -> bool:
        """Onto the down line, where departure intervals hold."""
        return self not in (Kind.TERMINATING, Kind.DOWN_TURN_BACK)

    @property
    def stands(self) -> bool:
        """On a track of this yard."""
        return self not in (Kind.THROUGH, Kind.UP_TURN_BACK)


class Partition(Table, frozen=True):
    nodes: tuple[int, int]
    length_m: Length
    tracks: Annotated[int, msgspec.Meta(ge=0, le=30)] = 0
    turn_back: bool = False
    crosses: Annotated[tuple[Name, ...], msgspec.Meta(max_length=100)] = ()


class Route(Table, frozen=True):
    kind: Kind
    partitions: Annotated[tuple[Name, ...], msgspec.Meta(min_length=1, max_length=30)]
    priorities: Annotated[tuple[int, ...], msgspec.Meta(min_length=1, max_length=30)]
    run_min: _Minutes
    arrives_as: Name | None = None
    departs_as: Name | None = None


class Running(Table, frozen=True):
    line_speed_kmh: SpeedLimit
    switch_speed_kmh: SpeedLimit
    train_length_m: Length
    protection_m: Margin
    leaving_blocks_m: Length
    line_acceleration_ms2: Rate
    line_braking_ms2: Rate
    station_acceleration_ms2: Rate
    station_braking_ms2: Rate
    arrival_extra_s: Annotated[float, msgspec.Meta(ge=1, le=3600)]
    departure_extra_s: Duration
    partition_extra_s: Duration

    def __post_init__(self) -> None:
        if self.switch_speed_kmh > self.line_speed_kmh:
            raise ValueError("switch_speed_kmh must not exceed line_speed_kmh")


class Published(Table, frozen=True):
    arrival_min: dict[Name, _Minutes] = {}
    departure_min: dict[Name, _Minutes] = {}
    turn_back_min: dict[Name, _Minutes] = {}
    unpartitioned_arrival_min: _Minutes | None = None
    unpartitioned_departure_min: _Minutes | None = None


class Case(Table, frozen=True):
    mix: dict[Kind, Share]
    running: Running
    partitions: Annotated[dict[Name, Partition], msgspec.Meta(min_length=1, max_length=100)]
    routes: Annotated[tuple[Route, ...], msgspec.Meta(min_length=1, max_length=MAX_PATHS)]
    intervals: Literal["computed", "published"] = "computed"
    published: Published | None = None
    period_min: Annotated[float, msgspec.Meta(ge=10, le=240)] = 60.0
    trials: _Trials = 500
    sweep_trials: Annotated[int, msgspec.Meta(ge=1, le=1000)] = 100
    buffer_s: Duration = 0.0
    sweeps: tuple[Kind, ...] = ()

    def __post_init__(self) -> None:
        for name, partition in self.partitions.items():
            for other in partition.crosses:
                require_known(f"partitions.{name}.crosses", "partition", other, self.partitions)
        for number, route in enumerate(self.routes, 1):
            self._check_route(f"routes[{number}]", route)
        if sum(len(route.priorities) for route in self.routes) > MAX_PATHS:
            raise ValueError(f"routes: more than the limit of {MAX_PATHS}, counting each track")
        self._check_mix()
        if self.published:
            for key in ("arrival_min", "departure_min", "turn_back_min"):
                for name in getattr(self.published, key):
                    require_known(f"published.{key}", "partition", name, self.partitions)
        elif self.intervals == "published":
            raise ValueError("intervals: 'published' needs a [published] table")

    def _check_mix(self) -> None:
        if not math.isclose(total := sum(self.mix.values()), 1, abs_tol=0.001):
            raise ValueError(f"mix: the shares add up to {total:g}, not 1")
        require_distinct("sweeps", map(str, self.sweeps))
        if self.sweeps and (Kind.STOPPING in self.sweeps or not self.mix.get(Kind.STOPPING)):
            raise ValueError("sweeps: a sweep replaces stopping trains, so it needs some in [mix] and another kind")
        for kind in (*(kind for kind, share in self.mix.items() if share), *self.sweeps):
            if all(route.kind is not kind for route in self.routes):
                raise ValueError(f"routes: none is of kind '{kind}', which the mix or a sweep asks for")

    def _check_route(self, key: str, route: Route) -> None:
        for name in (*route.partitions, *filter(None, (route.arrives_as, route.departs_as))):
            require_known(key, "partition", name, self.partitions)
        for before, after in pairwise(route.partitions):
            if not set(self.partitions[before].nodes) & set(self.partitions[after].nodes):
                raise ValueError(f"{key}.partitions: {before} and {after} share no node")
        groups = [name for name in route.partitions if self.partitions[name].tracks]
        if len(groups) > 1 or (route.kind.stands and not groups):
            raise ValueError(f"{key}.partitions: expected one partition with tracks, found {len(groups)}")
        if groups and groups[0] in (route.partitions[0], route.partitions[-1]):
            raise ValueError(f"{key}.partitions: expected a throat partition before and after {groups[0]}")
        tracks = self.partitions[groups[0]].tracks if groups else 1
        if len(route.priorities) != tracks:
            raise ValueError(f"{key}.priorities: expected {tracks}, one for each track, got {len(route.priorities)}")
