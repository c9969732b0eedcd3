"""A schematic of any station, from its sections' km posts and the order in which its routes pass them.

`x` runs with the km posts, in pixels of a laptop's screen: evenly on the line, and stretched within the station so
that short sections can be seen. `y` is the row. A section is drawn as the paths that routes take through it.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from asi.panel.rows import rows_of
from asi.railway.line import Direction
from asi.railway.station import Approach, Blocks, Lie, Route, Station

LINE_PX = 400.0  # for the longer side of the station
BEND_PX_PER_ROW = 24.0
SHARED_LINE_ROWS = 0.7  # between the approach and the exit of a single line

Point = tuple[float, float]


class Path(Struct, frozen=True):
    """One way through a section, from left to right."""

    points: tuple[Point, ...]
    lies: dict[str, Lie]
    routes: list[str]


class DrawnSection(Struct, frozen=True):
    name: str
    is_track: bool
    platform: bool
    left: float
    right: float
    row: float
    switches: tuple[str, ...]
    paths: tuple[Path, ...]


class DrawnLine(Struct, frozen=True):
    """An approach or an exit. Its blocks count from the station outwards."""

    direction: Direction
    inbound: bool
    row: float
    blocks: tuple[str, ...]
    bounds_m: Annotated[tuple[float, ...], Meta(description="Km posts: the station's end, then each block's far end")]


class DrawnSignal(Struct, frozen=True):
    name: str
    direction: Direction
    x: float
    row: float


class Layout(Struct, frozen=True):
    scale: Annotated[tuple[Point, ...], Meta(description="(km post, x), linear between")]
    extent_m: Annotated[tuple[float, float], Meta(description="Km posts of the station's two ends")]
    sections: tuple[DrawnSection, ...]
    lines: tuple[DrawnLine, ...]
    signals: tuple[DrawnSignal, ...]


@dataclass(frozen=True)
class _Piece:
    """A section, or a line's end. Rails bend only in the throats."""

    name: str
    left: float
    right: float
    row: float
    bends: bool


def lay_out(station: Station) -> Layout:
    return _Drawing(station).layout()


class _Drawing:
    def __init__(self, station: Station) -> None:
        self.station = station
        self.scale = _scale(station)
        self._posts_m, self._xs = np.array(self.scale).T
        rows = rows_of(station)
        self.pieces = {
            name: _Piece(name, self.x(section.low_m), self.x(section.high_m), rows[name], name not in station.tracks)
            for name, section in station.sections.items()
        }
        self.lines: list[DrawnLine] = []
        for blocks in _lines_of(station):
            self._add_line(blocks)
        self.neighbours: defaultdict[tuple[_Piece, int], set[_Piece]] = defaultdict(set)
        self.branches: defaultdict[_Piece, set[float]] = defaultdict(set)  # where a route leaves before its end
        for route in station.routes.values():
            for before, after, x in self._joints(route):
                if before.left < x < before.right:
                    self.branches[before].add(x)
                self.neighbours[before, route.direction.sign].add(after)
                self.neighbours[after, -route.direction.sign].add(before)

    def x(self, position_m: float) -> float:
        return round(float(np.interp(position_m, self._posts_m, self._xs)), 1)

    def layout(self) -> Layout:
        station = self.station
        paths: defaultdict[str, dict[tuple[Point, ...], Path]] = defaultdict(dict)
        signals: dict[str, DrawnSignal] = {}
        for route in station.routes.values():
            for name, points in self._trace(route).items():
                lies = {s: lie for s, lie in route.switches.items() if route.switch_sections[s] == name}
                paths[name].setdefault(points, Path(points, lies, [])).routes.append(route.name)
            row = self._chain(route)[0].row
            signals[route.signal] = DrawnSignal(route.signal, route.direction, self.x(route.signal_m), row)
        sections = tuple(self._section(name, tuple(paths[name].values())) for name in station.sections)
        return Layout(self.scale, station.extent_m, sections, tuple(self.lines), tuple(signals.values()))

    def _section(self, name: str, paths: tuple[Path, ...]) -> DrawnSection:
        piece, track = self.pieces[name], self.station.tracks.get(name)
        return DrawnSection(
            name,
            is_track=track is not None,
            platform=track is not None and track.platform,
            left=piece.left,
            right=piece.right,
            row=piece.row,
            switches=tuple(switch for switch, place in self.station.switches.items() if place.section == name),
            paths=paths or (Path(((piece.left, piece.row), (piece.right, piece.row)), {}, []),),
        )

    def _add_line(self, blocks: Blocks) -> None:
        inbound = isinstance(blocks, Approach)
        met = Counter(
            self.pieces[route.sections[0 if inbound else -1]].row
            for route in self.station.routes.values()
            if (route.receiving, route.direction) == (inbound, blocks.direction)
        )
        row = met.most_common(1)[0][0] if met else max(piece.row for piece in self.pieces.values()) + 1
        if any(
            line.row == row and line.direction is not blocks.direction and line.inbound != inbound
            for line in self.lines
        ):
            row += SHARED_LINE_ROWS
        self.lines.append(DrawnLine(blocks.direction, inbound, row, blocks.names, _bounds_m(blocks)))
        x = self.x(blocks.origin_m)
        self.pieces[blocks.names[0]] = _Piece(blocks.names[0], x, x, row, bends=False)

    def _chain(self, route: Route) -> list[_Piece]:
        """A route's sections, with what it comes from and, for a departure, what it leads to."""
        if route.receiving:
            names = [self.station.approaches[route.direction].names[0], *route.sections]
        else:
            names = [route.track, *self.station.must_be_clear(route)]
        return [self.pieces[name] for name in names]

    def _joints(self, route: Route) -> list[tuple[_Piece, _Piece, float]]:
        pairs = zip(pairwise(self._chain(route)), route.bounds_m, strict=False)
        return [(before, after, self.x(joint_m)) for (before, after), joint_m in pairs]

    def _trace(self, route: Route) -> dict[str, tuple[Point, ...]]:
        sign = route.direction.sign
        points: defaultdict[str, list[Point]] = defaultdict(list)
        for before, after, x in self._joints(route):
            back, on = self._bend_px(before, after, x, sign), self._bend_px(after, before, x, -sign)
            joint_row = round(before.row + (after.row - before.row) * (back / (back + on) if back + on else 1), 3)
            points[before.name] += [(round(x - sign * back, 1), before.row), (x, joint_row)]
            points[after.name] += [(x, joint_row), (round(x + sign * on, 1), after.row)]
        if route.receiving:
            points[route.track].append((self.x(route.end_m), self.pieces[route.track].row))
        return {name: tuple(dict.fromkeys(points[name]))[::sign] for name in route.sections}

    def _bend_px(self, piece: _Piece, other: _Piece, joint_x: float, side: int) -> float:
        """How far into `piece` the slope to `other`, which lies on its `side`, reaches. A slope starts at a fork."""
        rows = abs(piece.row - other.row)
        forks, other_forks = len(self.neighbours[piece, side]) > 1, len(self.neighbours[other, -side]) > 1
        other_bends = other.bends and joint_x not in self.branches[other]
        if not piece.bends or (other_bends and other_forks and not forks and rows <= 1):
            return 0.0
        to_branches = (abs(joint_x - x) for x in self.branches[piece])
        return min(rows * BEND_PX_PER_ROW, (piece.right - piece.left) / 2, *to_branches)


def _lines_of(station: Station) -> list[Blocks]:
    return [*station.approaches.values(), *station.exits.values()]


def _bounds_m(blocks: Blocks) -> tuple[float, ...]:
    outwards = -blocks.direction.sign if isinstance(blocks, Approach) else blocks.direction.sign
    return tuple(blocks.origin_m + outwards * end_m for end_m in (0.0, *blocks.ends_m))


def _scale(station: Station) -> tuple[Point, ...]:
    inner_m = sorted({post for section in station.sections.values() for post in (section.low_m, section.high_m)})
    ends_m = [*inner_m, *(_bounds_m(blocks)[-1] for blocks in _lines_of(station))]
    longer_side_m = max(inner_m[0] - min(ends_m), max(ends_m) - inner_m[-1])
    scale = [(min(ends_m), 0.0)]
    for near_m, far_m in pairwise(sorted({min(ends_m), *inner_m, max(ends_m)})):
        inside = inner_m[0] <= near_m < inner_m[-1]
        width_px = 1.8 * (far_m - near_m) ** 0.67 if inside else LINE_PX * (far_m - near_m) / longer_side_m
        scale.append((far_m, round(scale[-1][1] + width_px, 1)))
    return tuple(scale)
