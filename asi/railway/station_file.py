"""Station files: their schema, and the checks that a layout hangs together."""

from collections.abc import Collection
from importlib.resources import files
from itertools import accumulate, combinations, pairwise
from pathlib import Path
from typing import Annotated, NoReturn
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import msgspec

from asi.inputs.errors import InputError, choices
from asi.inputs.text import read_text
from asi.inputs.toml import Table, convert, parse_toml
from asi.railway.line import Direction, KmPost, Label, Level, SpeedLimit, Stretch, format_km_post
from asi.railway.station import (
    MAX_BLOCKS,
    Approach,
    Blocks,
    Gradient,
    LevelTimes,
    Lie,
    Route,
    Rules,
    Section,
    Station,
    Switch,
    Track,
)

MAX_ITEMS = 1000  # of each kind in one station

_SHIPPED = files("asi.railway") / "data" / "stations"
_TopicLevel = Annotated[str, msgspec.Meta(pattern=r"^[\w-]{1,32}$(?!\n)")]
_BlockLengths = Annotated[
    tuple[Annotated[float, msgspec.Meta(ge=50, le=20_000)], ...], msgspec.Meta(min_length=1, max_length=MAX_BLOCKS)
]
_Some = msgspec.Meta(min_length=1, max_length=MAX_ITEMS)
_Any = msgspec.Meta(max_length=MAX_ITEMS)


class _Approach(Table, frozen=True):
    signal: Label
    signal_at: KmPost
    blocks_m: _BlockLengths
    default_route: Label


class _Exit(Table, frozen=True):
    starts_at: KmPost
    blocks_m: _BlockLengths


class _Route(Table, frozen=True):
    direction: Direction
    sections: Annotated[tuple[Label, ...], _Some]
    from_track: Label | None = None
    signal: Label | None = None
    normal: tuple[Label | int, ...] = ()
    reverse: tuple[Label | int, ...] = ()
    speed_kmh: SpeedLimit | None = None


class _StationFile(Table, frozen=True):
    line: _TopicLevel
    id: _TopicLevel
    time_zone: str
    line_speed_kmh: SpeedLimit
    levels: dict[Level, LevelTimes]
    approaches: Annotated[dict[Direction, _Approach], _Some]
    tracks: Annotated[dict[Label, Track], _Some]
    sections: Annotated[dict[Label, Section], _Some]
    routes: Annotated[dict[Label, _Route], _Some]
    name: Label | None = None
    rules: Rules = Rules()
    exits: dict[Direction, _Exit] = {}
    switches: Annotated[dict[Label, Switch], _Any] = {}
    gradients: Annotated[tuple[Gradient, ...], _Any] = ()
    non_crossing: Annotated[tuple[Stretch, ...], _Any] = ()


def shipped_stations() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in _SHIPPED.iterdir())


def load_station(name_or_path: str | Path = "shaoguan") -> Station:
    """A shipped station by name, or a station file."""
    name, path = str(name_or_path), Path(name_or_path)
    if name in shipped_stations():
        return parse_station((_SHIPPED / f"{name}.toml").read_text("utf-8"), name)
    if not path.suffix and not path.exists():
        raise InputError(f"{name}: neither a file nor a shipped station; {choices(name, shipped_stations())}")
    return parse_station(read_text(path), name)


def parse_station(text: str, origin: str) -> Station:
    return _Builder(convert(parse_toml(text, origin), _StationFile, origin), origin).station(text)


class _Builder:
    def __init__(self, file: _StationFile, origin: str) -> None:
        self.file = file
        self.origin = origin
        self.sections: dict[str, Section] = {**file.sections, **file.tracks}

    def station(self, source: str) -> Station:
        file = self.file
        self._check_parts()
        routes = {name: self._route(name, route) for name, route in file.routes.items()}
        self._check_routes(routes.values())
        return Station(
            line=file.line,
            id=file.id,
            name=file.name or file.id,
            zone=self._zone(),
            line_speed_kmh=file.line_speed_kmh,
            rules=file.rules,
            levels=file.levels,
            gradients=file.gradients,
            non_crossing=file.non_crossing,
            approaches={way: self._approach(way, spec, routes) for way, spec in file.approaches.items()},
            exits={
                way: Blocks(way, float(spec.starts_at), *self._blocks(f"{way}-out", spec.blocks_m))
                for way, spec in file.exits.items()
            },
            tracks=file.tracks,
            sections=self.sections,
            switches=file.switches,
            routes=routes,
            source=source,
        )

    def _fail(self, key: str, cause: str) -> NoReturn:
        raise InputError(f"{self.origin}: {key}: {cause}")

    def _require(self, key: str, kind: str, name: str, known: Collection[str]) -> None:
        if name not in known:
            self._fail(key, f"unknown {kind} {name!r}; {choices(name, known)}")

    def _zone(self) -> ZoneInfo:
        try:
            return ZoneInfo(self.file.time_zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            self._fail("time_zone", f"unknown zone {self.file.time_zone!r}; expected a name such as 'Asia/Shanghai'")

    def _check_parts(self) -> None:
        file = self.file
        for name in sorted(file.tracks.keys() & file.sections.keys()):
            self._fail(f"sections.{name}", "a track has the same name")
        for name, switch in file.switches.items():
            self._require(f"switches.{name}.section", "section", switch.section, file.sections)
        for earlier, later in pairwise(sorted(file.gradients, key=lambda gradient: gradient.low_m)):
            if later.low_m < earlier.high_m:
                self._fail("gradients", f"two gradients overlap at {format_km_post(later.low_m)}")
        if file.rules.fixed_locking_blocks > file.rules.fixed_trigger_blocks:
            self._fail("rules.fixed_locking_blocks", "must not exceed fixed_trigger_blocks")
        for level, times in file.levels.items():
            if times.build_s < file.rules.ctc_to_cbi_s:
                self._fail(f"levels.{level}.build_s", "includes rules.ctc_to_cbi_s, so it cannot be shorter")

    def _blocks(self, prefix: str, lengths_m: tuple[float, ...]) -> tuple[tuple[float, ...], tuple[str, ...]]:
        names = tuple(f"{prefix}-{number}" for number in range(1, len(lengths_m) + 1))
        for name in sorted(self.sections.keys() & names):
            self._fail(f"sections.{name}", "a block has the same name")
        return tuple(accumulate(lengths_m)), names

    def _approach(self, direction: Direction, spec: _Approach, routes: dict[str, Route]) -> Approach:
        key = f"approaches.{direction}"
        receiving = [name for name, route in routes.items() if route.receiving and route.direction is direction]
        self._require(f"{key}.default_route", f"{direction} receiving route", spec.default_route, receiving)
        if len(spec.blocks_m) < (wanted := self.file.rules.fixed_trigger_blocks):
            self._fail(f"{key}.blocks_m", f"{len(spec.blocks_m)} blocks, but rules.fixed_trigger_blocks is {wanted}")
        ends_m, names = self._blocks(f"{direction}-in", spec.blocks_m)
        return Approach(direction, float(spec.signal_at), ends_m, names, spec.signal, spec.default_route)

    def _route(self, name: str, spec: _Route) -> Route:
        key, direction = f"routes.{name}", spec.direction
        for section in spec.sections:
            self._require(f"{key}.sections", "section", section, self.sections)
        bounds_m = self._bounds(f"{key}.sections", spec)
        track, signal = self._departure(key, spec, bounds_m) if spec.from_track else self._arrival(key, spec, bounds_m)
        for section in spec.sections if spec.from_track else spec.sections[:-1]:
            if section in self.file.tracks:
                self._fail(f"{key}.sections", f"runs over track {section}; only a receiving route's end is a track")
        speed_kmh = spec.speed_kmh or self.file.line_speed_kmh
        switches = self._switches(key, spec)
        places = {switch: self.file.switches[switch].section for switch in switches}
        receiving = not spec.from_track
        return Route(name, direction, receiving, signal, track, spec.sections, bounds_m, switches, places, speed_kmh)

    def _bounds(self, key: str, spec: _Route) -> tuple[float, ...]:
        direction = spec.direction
        for before, after in pairwise(spec.sections):
            entry_m, earlier = self.sections[after].entry_m(direction), self.sections[before]
            if not (earlier.low_m <= entry_m <= earlier.high_m and entry_m != earlier.entry_m(direction)):
                self._fail(
                    key,
                    f"running {direction}, {after} begins at {format_km_post(entry_m)}, "
                    f"but {before} ends at {format_km_post(earlier.exit_m(direction))}",
                )
        entries_m = [self.sections[name].entry_m(direction) for name in spec.sections]
        return (*entries_m, self.sections[spec.sections[-1]].exit_m(direction))

    def _arrival(self, key: str, spec: _Route, bounds_m: tuple[float, ...]) -> tuple[str, str]:
        approach = self.file.approaches.get(spec.direction)
        if approach is None:
            self._fail(key, f"a {spec.direction} receiving route needs [approaches.{spec.direction}]")
        if spec.sections[-1] not in self.file.tracks or len(spec.sections) < 2:
            self._fail(key, "a receiving route leads through the throat to a track; a departure needs 'from_track'")
        if spec.signal not in (None, approach.signal):
            self._fail(f"{key}.signal", f"a {spec.direction} receiving route starts at signal {approach.signal}")
        self._meet(key, "starts", bounds_m[0], f"signal {approach.signal} stands", approach.signal_at)
        return spec.sections[-1], approach.signal

    def _departure(self, key: str, spec: _Route, bounds_m: tuple[float, ...]) -> tuple[str, str]:
        track, line = spec.from_track or "", self.file.exits.get(spec.direction)
        self._require(f"{key}.from_track", "track", track, self.file.tracks)
        if line is None:
            self._fail(key, f"a {spec.direction} departure route needs [exits.{spec.direction}]")
        self._meet(key, "starts", bounds_m[0], f"track {track} ends", self.sections[track].exit_m(spec.direction))
        self._meet(key, "ends", bounds_m[-1], f"the {spec.direction} exit starts", line.starts_at)
        return track, spec.signal or f"{track}-{spec.direction}"

    def _meet(self, key: str, verb: str, at_m: float, other: str, other_m: float) -> None:
        if at_m != other_m:
            self._fail(f"{key}.sections", f"{verb} at {format_km_post(at_m)}, but {other} at {format_km_post(other_m)}")

    def _switches(self, key: str, spec: _Route) -> dict[str, Lie]:
        lies: dict[str, Lie] = {}
        for lie, names in ((Lie.NORMAL, spec.normal), (Lie.REVERSE, spec.reverse)):
            for name in map(str, names):
                self._require(f"{key}.{lie}", "switch", name, self.file.switches)
                if name in lies:
                    self._fail(f"{key}.{lie}", f"switch {name} is listed twice")
                lies[name] = lie
        for name, switch in self.file.switches.items():
            if switch.section in spec.sections and name not in lies:
                self._fail(key, f"switch {name} lies in {switch.section}; list it under 'normal' or 'reverse'")
        # Thrown in the order in which the train meets them; flank switches come last.
        order = {section: number for number, section in enumerate(spec.sections)}
        return dict(sorted(lies.items(), key=lambda item: order.get(self.file.switches[item[0]].section, len(order))))

    def _check_routes(self, routes: Collection[Route]) -> None:
        for first, second in combinations(routes, 2):
            key = f"routes.{second.name}"
            same_kind = (first.receiving, first.direction) == (second.receiving, second.direction)
            if same_kind and first.track == second.track:
                self._fail(key, f"does the same job as {first.name}; a track has one route in and one out each way")
            if first.signal != second.signal:
                continue
            if not (same_kind and first.receiving):
                self._fail(f"{key}.signal", f"{first.name} starts elsewhere at a signal of the same name")
            if all(second.switches.get(name, lie) is lie for name, lie in first.switches.items()):
                self._fail(key, f"no switch parts it from {first.name}")
