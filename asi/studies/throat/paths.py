"""What a train holds, and when, on each route and track; and which of those holdings conflict."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

from asi.studies.running import Piece, Run, quickest_run
from asi.studies.throat.case import MAX_PATHS, Case, Kind, Route, Running
from asi.studies.throat.intervals import Intervals, intervals_of, length_m, steady_train, throats

DOWN_LINE = "down line"  # held for a departure interval; no partition's name has a space


@dataclass(frozen=True)
class Holding:
    """Times count from the moment at which the head enters the route."""

    place: str  # a partition, or one track of it
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Path:
    """A route over one track, numbered as in the paper's Table 2."""

    number: int
    route: Route
    track: str | None
    priority: int
    arrival_interval_s: float
    holdings: tuple[Holding, ...]

    @property
    def kind(self) -> Kind:
        return self.route.kind


def conflict(case: Case, first: str, second: str) -> bool:
    """Two places cannot be used at once: they are one, they start or end at one node, or they cross."""
    one, other = case.partitions.get(first), case.partitions.get(second)
    if first == second or one is None or other is None:
        return first == second
    same_end = any(ours == theirs for ours, theirs in zip(one.nodes, other.nodes, strict=True))
    return same_end or first in other.crosses or second in one.crosses


def paths_of(case: Case, *, partitioned: bool, published: bool) -> list[Path]:
    paths: list[Path] = []
    for route in case.routes:
        intervals = intervals_of(case, route, partitioned)
        holdings = list(_holdings(case, route, intervals, partitioned, published))
        group = next((name for name in route.partitions if case.partitions[name].tracks), None)
        for number, priority in enumerate(route.priorities, 1):
            track = group and f"{group} {number}"
            own = tuple(Holding(track, h.start_s, h.end_s) if track and h.place == group else h for h in holdings)
            paths.append(Path(len(paths) + 1, route, track, priority, intervals.arrival.seconds(published), own))
    return paths


def _holdings(case: Case, route: Route, intervals: Intervals, partitioned: bool, published: bool) -> Iterator[Holding]:
    """A partition is held from t_f before the head enters it until the tail has left it."""
    running, names = case.running, route.partitions
    head_s = _timing(case, route)
    edges_m = [0.0, *accumulate(case.partitions[name].length_m for name in names)]
    inward = len(throats(case, route)[0])
    for number, name in enumerate(names):
        first, last = number, number
        if not partitioned and number != inward:
            first, last = (0, inward - 1) if number < inward else (inward + 1, len(names) - 1)
        start_s = head_s(edges_m[first]) - running.partition_extra_s
        end_s = head_s(edges_m[last + 1] + running.train_length_m)
        if (turn_back := intervals.turn_back) and name in turn_back.key:
            set_s = head_s(edges_m[names.index(turn_back.key[0])]) - running.partition_extra_s
            start_s, end_s = min(start_s, set_s), set_s + turn_back.seconds(published)
        yield Holding(name, start_s, end_s)
    if intervals.departure:
        yield Holding(DOWN_LINE, head_s(edges_m[-1]), head_s(edges_m[-1]) + intervals.departure.seconds(published))


def _timing(case: Case, route: Route) -> Callable[[float], float]:
    """When the head has gone a distance along the route, so that the whole takes the route's `run_min`."""
    running, total_m, total_s = case.running, length_m(case, route.partitions), route.run_min * 60
    if not route.kind.stands:
        return lambda distance_m: total_s * distance_m / total_m
    stop_m = total_m - length_m(case, throats(case, route)[1])
    run_in, run_out = _runs(running, stop_m, total_m)
    leaves_s = max(total_s - run_out.time_at_s(total_m), run_in.duration_s)
    return lambda distance_m: (
        run_in.time_at_s(distance_m) if distance_m < stop_m else leaves_s + run_out.time_at_s(distance_m)
    )


@lru_cache(MAX_PATHS)
def _runs(running: Running, stop_m: float, total_m: float) -> tuple[Run, Run]:
    """In to a stop at the far end of the track, and out until the tail has left the route."""
    train = steady_train(running, running.station_acceleration_ms2, running.station_braking_ms2)
    end_m = total_m + running.train_length_m
    limit = [Piece(0, end_m, running.switch_speed_kmh)]
    return quickest_run(train, limit, 0, stop_m, flying_start=True), quickest_run(
        train, limit, stop_m, end_m, stop=False
    )
