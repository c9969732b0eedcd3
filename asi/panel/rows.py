"""The row on which each section is drawn: the station file's or, where it gives none, one that follows the routes."""

from collections import defaultdict
from itertools import count, pairwise

from asi.railway.line import Direction
from asi.railway.station import Lie, Route, Section, Station

WIDEST_GAP_ROWS = 1.5


def rows_of(station: Station) -> dict[str, float]:
    """From 0 at the top. A throat section lies level with the track that its straightest route serves."""
    straightest: dict[str, Route] = {}
    for route in sorted(station.routes.values(), key=_turns, reverse=True):
        straightest |= dict.fromkeys((*route.sections, route.track), route)

    rows = {name: section.row for name, section in station.sections.items() if section.row is not None}
    unplaced = [name for name in station.tracks if name not in rows]
    for name in sorted(unplaced, key=lambda name: _fan_order(straightest.get(name))):
        rows[name] = max(rows.values(), default=-1) + 1

    taken: defaultdict[float, list[Section]] = defaultdict(list)
    for name, row in rows.items():
        taken[row].append(station.sections[name])
    for name, section in station.sections.items():
        if name not in rows:
            wanted = rows[straightest[name].track] if name in straightest else max(rows.values()) + 1
            rows[name] = next(row for row in count(wanted, 0.5) if not any(_overlap(section, s) for s in taken[row]))
            taken[rows[name]].append(section)
    return _closed_up(rows)


def _turns(route: Route) -> int:
    return sum(lie is Lie.REVERSE for lie in route.switches.values())


def _fan_order(route: Route | None) -> tuple[int, int]:
    """The two main lines in the middle, the down line's loops above them and the up line's below."""
    if route is None:
        return 2, 0
    return (0, -_turns(route)) if route.direction is Direction.DOWN else (1, _turns(route))


def _overlap(first: Section, second: Section) -> bool:
    return first.low_m < second.high_m and second.low_m < first.high_m


def _closed_up(rows: dict[str, float]) -> dict[str, float]:
    used = sorted(set(rows.values()))
    moved = {used[0]: 0.0}
    for above, below in pairwise(used):
        moved[below] = moved[above] + min(below - above, WIDEST_GAP_ROWS)
    return {name: moved[row] for name, row in rows.items()}
