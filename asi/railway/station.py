"""A station's static layout. Live state belongs to the engine and the interlocking."""

from bisect import bisect_left
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from itertools import pairwise
from typing import Annotated
from zoneinfo import ZoneInfo

import msgspec

from asi.inputs.toml import Table
from asi.railway.line import Direction, Label, SpeedLimit, Stretch

MAX_BLOCKS = 100

Seconds = Annotated[float, msgspec.Meta(ge=0, le=3600)]
BlockCount = Annotated[int, msgspec.Meta(ge=1, le=MAX_BLOCKS)]
# (metres back from a point, ‰ from there outwards, uphill positive); the first piece starts at 0.
Profile = tuple[tuple[float, float], ...]
LEVEL_TRACK: Profile = ((0.0, 0.0),)


class Lie(StrEnum):
    NORMAL = "normal"
    REVERSE = "reverse"

    @property
    def opposite(self) -> "Lie":
        return Lie.REVERSE if self is Lie.NORMAL else Lie.NORMAL


class Rules(Table, frozen=True):
    fixed_trigger_blocks: BlockCount = 15
    fixed_locking_blocks: BlockCount = 8
    protection_m: Annotated[float, msgspec.Meta(ge=0, le=1000)] = 110.0
    ctc_to_cbi_s: Annotated[float, msgspec.Meta(ge=0, le=5)] = 3.0
    timed_release_s: Seconds = 180.0


class LevelTimes(Table, frozen=True):
    """One CTCS level: t_c, t_p without switches, and the highest speed that it supervises."""

    transfer_s: Seconds
    build_s: Seconds
    max_speed_kmh: SpeedLimit


class Gradient(Stretch, frozen=True):
    """`permille` is positive where the line rises in the down direction."""

    permille: Annotated[float, msgspec.Meta(ge=-100, le=100)]


class Section(Stretch, frozen=True):
    """A track circuit. `row` is where the panel draws it, counted from the top."""

    row: Annotated[float, msgspec.Meta(ge=-100, le=100)] | None = None


class Track(Section, frozen=True):
    platform: bool = True


class Switch(Table, frozen=True):
    section: Label
    throw_s: Annotated[float, msgspec.Meta(gt=0, le=120)] = 17.5


@dataclass(frozen=True)
class Blocks:
    """A row of block sections, numbered from 1 at the station outwards."""

    direction: Direction
    origin_m: float
    ends_m: tuple[float, ...]
    names: tuple[str, ...]

    @property
    def count(self) -> int:
        return len(self.ends_m)

    @cached_property
    def longest_m(self) -> float:
        return max(far - near for near, far in pairwise((0.0, *self.ends_m)))

    def block_at(self, distance_m: float) -> int:
        """The block that holds a distance from the station; `count + 1` beyond the last."""
        return bisect_left(self.ends_m, distance_m) + 1

    def length_m(self, blocks: int) -> float:
        """The length of the first `blocks` blocks, or of all if there are fewer."""
        return self.ends_m[min(blocks, len(self.ends_m)) - 1] if blocks > 0 else 0.0


@dataclass(frozen=True)
class Approach(Blocks):
    """The blocks in front of a home signal, which stands at `origin_m`."""

    signal: str
    default_route: str

    def distance_m(self, position_m: float) -> float:
        """From a train's head to the home signal; negative once it has passed."""
        return (self.origin_m - position_m) * self.direction.sign

    def position_m(self, distance_m: float) -> float:
        return self.origin_m - self.direction.sign * distance_m


@dataclass(frozen=True, eq=False)
class Route:
    """Sections and switch positions from one signal. A through movement is a receiving and a departure route."""

    name: str
    direction: Direction
    receiving: bool
    signal: str
    track: str
    sections: tuple[str, ...]
    bounds_m: tuple[float, ...]  # where each section is entered, then where the last one ends
    switches: Mapping[str, Lie]
    switch_sections: Mapping[str, str]
    speed_kmh: float

    @property
    def signal_m(self) -> float:
        return self.bounds_m[0]

    @property
    def end_m(self) -> float:
        return self.bounds_m[-1]

    def distance_m(self, position_m: float) -> float:
        return (self.bounds_m[0] - position_m) * self.direction.sign

    def holds_switch(self, name: str, held: Collection[str]) -> bool:
        """A switch on the path is freed with its section; a flank switch only with the whole route."""
        section = self.switch_sections[name]
        return section in held or section not in self.sections

    def conflicts_with(self, other: "Route", held: Collection[str], same_train: bool) -> bool:
        """Whether this route cannot be set while `other` still holds the sections `held`."""
        if any(section in held for section in self.sections):
            return True
        for name, lie in self.switches.items():
            if other.switches.get(name, lie) is not lie and other.holds_switch(name, held):
                return True
        # A train let onto a track must not find its exit signal open for another.
        exit_open = not other.receiving and len(held) == len(other.sections)
        return self.receiving and exit_open and other.track == self.track and not same_train


@dataclass(frozen=True, eq=False)
class Station:
    line: str
    id: str
    name: str
    zone: ZoneInfo
    line_speed_kmh: float
    rules: Rules
    levels: Mapping[int, LevelTimes]
    gradients: tuple[Gradient, ...]
    non_crossing: tuple[Stretch, ...]
    approaches: Mapping[Direction, Approach]
    exits: Mapping[Direction, Blocks]
    tracks: Mapping[str, Track]
    sections: Mapping[str, Section]  # the throats' sections and the tracks
    switches: Mapping[str, Switch]
    routes: Mapping[str, Route]
    source: str  # the file's text, so that a recording can carry it

    def receiving_route(self, direction: Direction, track: str) -> Route | None:
        return self._routes_by_use.get((True, direction, track))

    def departure_route(self, direction: Direction, track: str) -> Route | None:
        return self._routes_by_use.get((False, direction, track))

    def must_be_clear(self, route: Route) -> tuple[str, ...]:
        """A route's sections and, for a departure, the first block beyond."""
        return route.sections if route.receiving else (*route.sections, self.exits[route.direction].names[0])

    def switching_s(self, route: Route) -> float:
        """The time to throw every switch of a route, one after another."""
        return sum(self.switches[name].throw_s for name in route.switches)

    @cached_property
    def extent_m(self) -> tuple[float, float]:
        """The lowest and the highest km post of the station's own sections."""
        return min(s.low_m for s in self.sections.values()), max(s.high_m for s in self.sections.values())

    def gradient_permille(self, position_m: float, direction: Direction) -> float:
        for low_m, high_m, permille in self._slopes:
            if low_m <= position_m < high_m:
                return permille * direction.sign
        return 0.0

    def steepest_descent_permille(self, direction: Direction) -> float:
        """Zero or negative."""
        return min([0.0, *(gradient.permille * direction.sign for gradient in self.gradients)])

    def profile_before(self, position_m: float, direction: Direction, train_length_m: float) -> Profile:
        """The gradients that a train meets on its way to a point: at each place, the lowest under it."""
        edges_m = {(position_m - post) * direction.sign for slope in self._slopes for post in slope[:2]}
        starts_m = sorted({0.0} | {max(edge - shift, 0.0) for edge in edges_m for shift in (0, train_length_m)})
        pieces: list[tuple[float, float]] = []
        for start_m, end_m in pairwise([*starts_m, starts_m[-1] + 1]):
            head_m = (start_m + end_m) / 2
            tail_m = head_m + train_length_m
            cuts_m = [head_m, *sorted(edge for edge in edges_m if head_m < edge < tail_m), tail_m]
            lowest = min(
                self.gradient_permille(position_m - direction.sign * (near + far) / 2, direction)
                for near, far in pairwise(cuts_m)
            )
            if not pieces or pieces[-1][1] != lowest:
                pieces.append((start_m, lowest))
        return tuple(pieces)

    @cached_property
    def _slopes(self) -> list[tuple[float, float, float]]:
        return [(gradient.low_m, gradient.high_m, gradient.permille) for gradient in self.gradients]

    @cached_property
    def _routes_by_use(self) -> dict[tuple[bool, Direction, str], Route]:
        return {(route.receiving, route.direction, route.track): route for route in self.routes.values()}
