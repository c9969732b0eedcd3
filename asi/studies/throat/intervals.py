"""Arrival, departure and turn-back intervals: equations (1) to (3), with partitions run at the switch speed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from asi.approach.braking import braking_curve
from asi.approach.traction import traction_curve
from asi.railway.line import KMH_PER_MS, MAX_SPEED_KMH
from asi.railway.rolling_stock import TrainType
from asi.studies.throat.case import Case, Published, Route, Running

MIN_KEY_LENGTH_M = 600  # a train must be able to stop within a key partition


@dataclass(frozen=True)
class Interval:
    key: tuple[str, ...]  # the partitions that a train must clear before the next may follow
    computed_s: float
    published_s: float | None

    def seconds(self, published: bool) -> float:
        return self.published_s if published and self.published_s else self.computed_s


@dataclass(frozen=True)
class Intervals:
    arrival: Interval
    departure: Interval | None
    turn_back: Interval | None


def steady_train(running: Running, acceleration_ms2: float, braking_ms2: float) -> TrainType:
    """The paper's train, which gains and loses speed at constant rates."""
    braking, traction = ((MAX_SPEED_KMH, braking_ms2),), ((0, acceleration_ms2),)
    return TrainType(running.train_length_m, MAX_SPEED_KMH, 0, 0, braking, traction)


def throats(case: Case, route: Route) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The partitions before the track, and those after it. Without a track, both are the whole route."""
    for number, name in enumerate(route.partitions):
        if case.partitions[name].tracks:
            return route.partitions[:number], route.partitions[number + 1 :]
    return route.partitions, route.partitions


def length_m(case: Case, partitions: Sequence[str]) -> float:
    return sum(case.partitions[name].length_m for name in partitions)


def intervals_of(case: Case, route: Route, partitioned: bool) -> Intervals:
    given, running = case.published or Published(), case.running
    way_in, way_out = throats(case, route)
    way_in = (route.arrives_as,) if route.arrives_as else way_in
    crossing = tuple(name for name in way_out if case.partitions[name].turn_back)
    way_out = (route.departs_as,) if route.departs_as else way_out
    if partitioned:
        way_in, way_out = _key(case, way_in), _key(case, way_out[::-1])[::-1]
        arrival_min, departure_min = given.arrival_min.get(way_in[0]), given.departure_min.get(way_out[-1])
    else:
        arrival_min, departure_min = given.unpartitioned_arrival_min, given.unpartitioned_departure_min

    def interval(key: tuple[str, ...], computed_s: float, published_min: float | None) -> Interval:
        # Up to a tenth of a minute, as in the paper's Table 3.
        return Interval(key, math.ceil(round(computed_s / 6, 6)) * 6.0, published_min and published_min * 60)

    departure = interval(way_out, departure_s(running, length_m(case, way_out)), departure_min)
    turn_back = None
    if crossing:
        computed_s = turn_back_s(running, length_m(case, crossing))
        turn_back = interval(crossing, computed_s, given.turn_back_min.get(crossing[0]))
    arrival = interval(way_in, arrival_s(running, length_m(case, way_in)), arrival_min)
    return Intervals(arrival, departure if route.kind.departs else None, turn_back)


def arrival_s(running: Running, partition_m: float) -> float:
    """Equation (2), whose first term is printed with its sign reversed."""
    brakes = braking_curve(_on_the_line(running))
    slowing_s = brakes.time_s(running.line_speed_kmh) - brakes.time_s(running.switch_speed_kmh)
    clearing_s = _over_switches_s(running, partition_m + running.protection_m + running.train_length_m)
    return slowing_s + clearing_s + running.arrival_extra_s


def departure_s(running: Running, partition_m: float) -> float:
    """Equation (3)."""
    traction = traction_curve(_on_the_line(running))
    leaving_s, _ = traction.run(running.switch_speed_kmh, running.leaving_blocks_m, running.line_speed_kmh)
    tail_s = running.train_length_m * KMH_PER_MS / running.line_speed_kmh
    return (
        _over_switches_s(running, partition_m + running.protection_m) + leaving_s + tail_s + running.departure_extra_s
    )


def turn_back_s(running: Running, partitions_m: float) -> float:
    """The paper has no formula of its own for this: equation (1), until the tail has left the turn-back partitions."""
    return running.partition_extra_s + _over_switches_s(running, partitions_m + running.train_length_m)


def _key(case: Case, partitions: tuple[str, ...]) -> tuple[str, ...]:
    """The first partition, and as many more as it takes to be long enough."""
    count = 1
    while count < len(partitions) and length_m(case, partitions[:count]) < MIN_KEY_LENGTH_M:
        count += 1
    return partitions[:count]


def _on_the_line(running: Running) -> TrainType:
    return steady_train(running, running.line_acceleration_ms2, running.line_braking_ms2)


def _over_switches_s(running: Running, distance_m: float) -> float:
    return distance_m * KMH_PER_MS / running.switch_speed_kmh
