"""Trains that share a line: block signals keep them apart, and track circuits detect them."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from itertools import pairwise

from asi.protocol.lab import Aspects, Occupancy
from asi.protocol.messages import Described
from asi.railway.line import Direction, Restriction
from asi.railway.station import Blocks, Route, Station
from onboard_emulator.dynamics import TrueState
from onboard_emulator.train import Train

MAX_TRAINS = 1000  # on the line or waiting to enter it
OPEN_LINE_BLOCK_M = 1900.0  # assumed, where no station file gives the blocks
OPEN_LINE_M = 210_000.0  # beyond the outermost stations
ANNOUNCE_M = 15_000.0  # a describer learns of a train this far before its first block


class Fleet:
    def __init__(self, stations: Sequence[Station]) -> None:
        self.stations = {station.id: station for station in stations}
        self.trains: list[Train] = []
        self.waiting: list[Train] = []
        self._signals_m = {way: _block_signals_m(stations, way) for way in Direction}

    def add(self, train: Train) -> bool:
        """It enters once the line in front of it is clear. False if the fleet is full."""
        room = len(self.trains) + len(self.waiting) < MAX_TRAINS
        if room:
            self.waiting.append(train)
        return room

    def step(self, now: float, restrictions: Sequence[Restriction] = ()) -> list[Train]:
        """Move every train on to `now`. Returns those that have left the line."""
        alone = len(self.trains) == 1
        blocks_m = [None if alone else self._block_ahead_m(train.state) for train in self.trains]
        for train, block_m in zip(self.trains, blocks_m, strict=True):
            train.step(now, restrictions, block_m)
        gone = [train for train in self.trains if train.finished]
        if gone:
            self.trains = [train for train in self.trains if not train.finished]
        if self.waiting:
            self._admit(restrictions)
        for train in self.trains:
            train.state.sections = _sections_under(train.state, self.stations[train.state.station])
        return gone

    def see(self, aspects: Mapping[str, Aspects], now: float) -> None:
        """Show each train the signals of its station. With no word from a station, they are all closed."""
        for train in self.trains:
            state = train.state
            first = state.way_in is None and not any(
                (other.state.way_in is None or other.state.way_in.sections[0] in other.state.sections)
                and other.state.station == state.station
                and other.state.direction is state.direction
                and other.distance_m < train.distance_m
                for other in self.trains
                if other is not train
            )
            train.see(aspects.get(state.station) or Aspects(now, (), {}), first, now)

    def occupancy(self, station: Station, now: float) -> Occupancy:
        occupied: list[str] = []
        described: list[tuple[float, Described]] = []
        for train in self.trains:
            state = train.state
            if state.station != station.id:
                continue
            occupied += state.sections
            if state.way_in is None:
                approach, distance_m = station.approaches[state.direction], train.distance_m
                if distance_m <= approach.ends_m[-1] + ANNOUNCE_M:
                    described.append(
                        (distance_m, Described(state.train, state.direction, approach.block_at(distance_m)))
                    )
            elif section := _section_at_head(state):
                described.append((0.0, Described(state.train, state.direction, 0, section)))
        described.sort(key=lambda entry: entry[0])
        return Occupancy(now, tuple(occupied), tuple(entry for _, entry in described))

    def _admit(self, restrictions: Sequence[Restriction]) -> None:
        blocked: set[tuple[str, Direction]] = set()
        for train in list(self.waiting):
            state = train.state
            if (state.station, state.direction) in blocked:
                continue
            train.enter(restrictions)
            if self._has_room_for(train):
                self.waiting.remove(train)
                self.trains.append(train)
            else:
                blocked.add((state.station, state.direction))

    def _has_room_for(self, train: Train) -> bool:
        state, sign = train.state, train.state.direction.sign
        block_m = self._block_ahead_m(state)
        if block_m is not None and (block_m - state.position_m) * sign < train.stopping_m():
            return False
        own_block_m = self._signal_behind_m(state)
        for other in self.trains:
            if other.state.train == state.train:
                return False
            behind = other.state.direction is state.direction and (state.tail_m - other.state.tail_m) * sign >= 0
            if not behind:
                continue
            # A route may be set for a train that the station knows of, so none appears in front of one.
            if (
                other.state.station == state.station
                or (own_block_m - other.state.position_m) * sign < other.stopping_m()
            ):
                return False
        return True

    def _block_ahead_m(self, state: TrueState) -> float | None:
        """Where the block of the next train's tail begins. Inside stations, the interlocking protects instead."""
        sign, nearest = state.direction.sign, None
        for train in self.trains:
            other = train.state
            if other.direction is not state.direction or (other.tail_m - state.tail_m) * sign <= 0:
                continue
            low_m, high_m = self.stations[other.station].extent_m
            if not low_m <= other.tail_m <= high_m and (nearest is None or (nearest.tail_m - other.tail_m) * sign > 0):
                nearest = other
        return self._signal_behind_m(nearest) if nearest else None

    def _signal_behind_m(self, state: TrueState) -> float:
        signals_m = self._signals_m[state.direction]
        if state.direction is Direction.DOWN:
            return signals_m[max(bisect_right(signals_m, state.tail_m) - 1, 0)]
        return signals_m[min(bisect_left(signals_m, state.tail_m), len(signals_m) - 1)]


def _block_signals_m(stations: Sequence[Station], direction: Direction) -> list[float]:
    """The km posts of one line's block signals: the stations' own, and even blocks between them."""
    spans: list[list[float]] = []
    for station in stations:
        posts_m = list(station.extent_m)
        for blocks, outwards in ((station.approaches.get(direction), -1), (station.exits.get(direction), 1)):
            if blocks:
                posts_m += [blocks.origin_m + outwards * direction.sign * end_m for end_m in (0.0, *blocks.ends_m)]
        spans.append(sorted(posts_m))
    spans.sort()
    spans = [[spans[0][0] - OPEN_LINE_M], *spans, [spans[-1][-1] + OPEN_LINE_M]]
    signals_m = {post for span in spans for post in span}
    for before, after in pairwise(spans):
        count = math.ceil((after[0] - before[-1]) / OPEN_LINE_BLOCK_M)
        signals_m.update(before[-1] + (after[0] - before[-1]) * number / count for number in range(1, count))
    return sorted(signals_m)


def _sections_under(state: TrueState, station: Station) -> tuple[str, ...]:
    head_m, tail_m = state.position_m, state.tail_m
    if state.way_in is None:
        approach = station.approaches[state.direction]
        return _blocks_between(approach, approach.distance_m(head_m), approach.distance_m(tail_m))
    sections: tuple[str, ...] = ()
    if state.way_in.direction is state.direction:
        approach = station.approaches[state.direction]
        sections = _blocks_between(approach, approach.distance_m(head_m), approach.distance_m(tail_m))
    low_m, high_m = min(head_m, tail_m), max(head_m, tail_m)
    for route in (state.way_in, state.way_out):
        if route is None:
            continue
        # After turning back, only the track is left of the way in.
        first = 0 if route.direction is state.direction or not state.way_out else len(route.sections) - 1
        for name, (one_m, other_m) in list(zip(route.sections, pairwise(route.bounds_m), strict=True))[first:]:
            if min(one_m, other_m) < high_m and low_m < max(one_m, other_m):
                sections += (name,)
    if state.way_out:
        blocks, sign = station.exits[state.direction], state.direction.sign
        sections += _blocks_between(blocks, (tail_m - blocks.origin_m) * sign, (head_m - blocks.origin_m) * sign)
    return sections


def _blocks_between(blocks: Blocks, near_m: float, far_m: float) -> tuple[str, ...]:
    return blocks.names[blocks.block_at(near_m) - 1 : blocks.block_at(far_m)] if far_m > 0 else ()


def _section_at_head(state: TrueState) -> str | None:
    route: Route | None = state.way_out or state.way_in
    if route is None or route.direction is not state.direction:
        return route.track if route else None
    for name, end_m in zip(route.sections, route.bounds_m[1:], strict=True):
        if (end_m - state.position_m) * route.direction.sign >= 0:
            return name
    return None
