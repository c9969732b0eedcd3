"""Plan files: a timetable as a table, checked against the station. Unlike a log, a plan may lose no row."""

import re
from collections.abc import Callable
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import TypeVar

from asi.inputs.errors import choices
from asi.inputs.headers import Field, Headers
from asi.inputs.source import Source
from asi.inputs.table import Table
from asi.inputs.times import DAY_S, SERIAL_DAYS, TimeReader, Written, day_comes_first, zone_named
from asi.inputs.values import clean, is_blank, parse_yes_no, shown, squash
from asi.railway.line import Direction
from asi.railway.plan import MAX_CALLS, MAX_UNIX_S, Call
from asi.railway.spellings import DATE_FIELD, TRAIN_NAMES, decoded, parse_direction, parse_train
from asi.railway.station import Station

T = TypeVar("T")

MAX_OVERNIGHT_STOP_S = 12 * 3600  # a longer one is more likely two times the wrong way round

_FIELDS = (
    Field("train", TRAIN_NAMES, required=True),
    Field("track", "track trackno platform 股道 股道号 到发线 接车股道 停靠股道", required=True),
    Field("arrival", "arrival arrivaltime arrive arrives arr 到达 到达时间 到达时刻 到站时间 到点 到时"),
    Field(
        "departure",
        "departure departuretime depart departs dep 出发 出发时间 出发时刻 发车 发车时间 发车时刻 开车时间 发点 开点",
    ),
    Field(
        "stopping",
        "stopping stop stops stoppingorthrough stopthrough stoppass "
        "停站 停车 是否停站 是否停车 停通 停站通过 停车通过 作业 作业类型 作业方式",
    ),
    Field("through", "through pass passing nonstop 通过 是否通过"),
    Field("direction", "direction dir 方向 运行方向 行别 上下行 到达方向"),
    Field("leaves", "leaves leavesin leaving departuredirection 出发方向 发车方向 折返方向"),
    Field("out_of_gauge", "outofgauge oog 超限 是否超限 超限列车"),
    DATE_FIELD,
)
_STOPS = ("stop", "stops", "stopping", "停", "停车", "停站", "到发", "始发", "终到", "折返")
_PASSES = ("through", "pass", "passes", "passing", "nonstop", "通", "通过", "不停", "不停车")
_PASS_MARKS = ("...", "|", "↓", "↑", *_PASSES)  # what printed timetables put for the arrival of a through train
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "v": "5", "vi": "6", "vii": "7", "viii": "8", "ix": "9"}


def load_plan(path: Path, station: Station) -> tuple[Call, ...]:
    """The calls of a plan file, earliest first."""
    table = Table(Source(path), Headers(_FIELDS))
    reader = _CallReader(table, station)
    calls: dict[str, list[tuple[Call, str]]] = {}
    for count, (grid, line, cells) in enumerate(table.rows(), 1):
        place = grid.place(line)
        if count > MAX_CALLS:
            table.fail(place, f"a plan holds at most {MAX_CALLS} calls")
        if isinstance(cells, str):
            table.fail(place, cells)
        try:
            call = reader.call(cells)
        except ValueError as error:
            table.fail(place, str(error))
        for other, other_place in calls.setdefault(call.train, []):
            if _overlap(call, other):
                table.fail(place, f"{call.train} is already planned at that time, in {other_place}")
        calls[call.train].append((call, place))
    if not calls:
        table.fail("below the header", "no rows; a plan needs at least one train")
    every_call = (call for visits in calls.values() for call, _ in visits)
    return tuple(sorted(every_call, key=lambda call: (_span_s(call) or (0.0, 0.0), call.train)))


class _CallReader:
    def __init__(self, table: Table, station: Station) -> None:
        self._table = table
        self._station = station
        rows = islice(table.records(), MAX_CALLS)
        day_first = day_comes_first(row.get(key, "") for row in rows for key in ("date", "arrival", "departure"))
        self._times: dict[str, TimeReader] = {
            key: TimeReader(zone_named(table.columns[key].unit) or station.zone, day_first)
            for key in ("arrival", "departure")
            if key in table.columns
        }

    def call(self, cells: dict[str, str]) -> Call:
        def cell(key: str, parse: Callable[[str], T]) -> T | None:
            try:
                return None if is_blank(cells.get(key, "")) else parse(cells[key])
            except ValueError as error:
                raise ValueError(f"{self._table.columns[key].title}: {error}") from None

        train, track = cell("train", parse_train), cell("track", self._track)
        if train is None or track is None:
            raise ValueError(f"{self._table.columns['train' if train is None else 'track'].title}: is empty")
        marked_through = clean(cells.get("arrival", "")).casefold() in _PASS_MARKS
        day = cells.get("date", "")
        arrives = None if marked_through else cell("arrival", lambda text: self._time("arrival", text, day))
        departs = cell("departure", lambda text: self._time("departure", text, day))
        arrival, departure, daily = _in_order(arrives, departs, may_pass_midnight=bool(day.strip()))
        stopping = cell("stopping", _parse_stopping)
        if stopping is None and "through" in cells:
            stopping = not cell("through", _parse_through)
        if stopping is None:
            stopping = not marked_through and (arrival is None or arrival != departure)
        out_of_gauge = cell("out_of_gauge", lambda text: parse_yes_no(text, {"超限": True, "outofgauge": True}))
        call = Call(
            train, track, arrival, departure, stopping, cell("leaves", parse_direction), bool(out_of_gauge), daily
        )
        self._check_routes(call, cell("direction", parse_direction))
        return call

    def _track(self, text: str) -> str:
        name, tracks = decoded(text), self._station.tracks
        for simplify in (str, squash, _track_number):
            if len(alike := [track for track in tracks if simplify(track) == simplify(name)]) == 1:
                return alike[0]
        raise ValueError(f"{self._station.name} has no track {shown(name)}; {choices(name, tracks)}")

    def _time(self, key: str, text: str, day: str) -> tuple[float, bool]:
        """Seconds, and whether they count from any midnight."""
        seconds, written = self._times[key].read(text, day)
        if written is Written.NUMBER:
            if seconds.is_integer() or not SERIAL_DAYS[0] <= seconds < SERIAL_DAYS[1]:
                raise ValueError(f"the number {shown(text)} could mean several times; write it as 08:30 or 08:30:00")
            seconds = self._times[key].serial(seconds)
        if written is Written.CLOCK and not self._keeps_station_time(self._times[key]):
            raise ValueError(f"a time without a date must be in the station's zone, {self._station.zone}")
        if not 0 <= seconds <= MAX_UNIX_S:
            raise ValueError(f"expected a time from 1970 to 2200, got {shown(text)}")
        return seconds, written is Written.CLOCK

    def _keeps_station_time(self, reader: TimeReader) -> bool:
        seasons = (datetime(2026, month, 1, tzinfo=self._station.zone) for month in (1, 7))
        return all(reader.zone.utcoffset(day) == day.utcoffset() for day in seasons)

    def _check_routes(self, call: Call, direction: Direction | None) -> None:
        station, track = self._station, call.track
        ways_in = [way for way in Direction if direction in (None, way) and station.receiving_route(way, track)]
        ways_out = [way for way in Direction if station.departure_route(way, track)]
        starts_here = call.stopping and call.arrival is None and call.departure is not None
        if not ways_in and not starts_here:
            raise ValueError(f"{station.name} has no {f'{direction} ' if direction else ''}route into track {track}")
        if call.leaves is not None and call.leaves not in ways_out:
            raise ValueError(f"{station.name} has no {call.leaves} route out of track {track}")
        if not call.stopping and call.leaves is not None and call.leaves not in ways_in:
            raise ValueError(f"{call.train} cannot turn back without stopping")
        if station.exits and not ways_out and (call.departure is not None or not call.stopping):
            raise ValueError(f"{station.name} has no route out of track {track}")


def _parse_stopping(text: str) -> bool:
    words = dict.fromkeys(_STOPS, True) | dict.fromkeys(_PASSES, False)
    return parse_yes_no(text, words, "stop or through (停车 or 通过), or yes or no")


def _parse_through(text: str) -> bool:
    return parse_yes_no(text, dict.fromkeys(_STOPS, False) | dict.fromkeys(_PASSES, True))


def _track_number(name: str) -> str:
    """`3G`, `3道` and `track 3` are 3. Main lines have Roman numerals in the same series, so `IIG` is 2."""
    number = re.sub(r"^track|(g|股道|道|股)$", "", squash(name.removesuffix(".0")))
    return _ROMAN.get(number, number.lstrip("0"))


def _in_order(
    arrives: tuple[float, bool] | None, departs: tuple[float, bool] | None, *, may_pass_midnight: bool
) -> tuple[float | None, float | None, bool]:
    """Arrival, departure and whether they are daily. A clock time just before its arrival is on the next day."""
    if arrives is None or departs is None:
        return arrives and arrives[0], departs and departs[0], (arrives or departs or (0, False))[1]
    (arrival, daily), (departure, departs_daily) = arrives, departs
    if daily != departs_daily:
        raise ValueError("only one of arrival and departure has a date; give both a date, or neither")
    if departure < arrival:
        departure += DAY_S
        if not (daily or may_pass_midnight) or not 0 <= departure - arrival <= MAX_OVERNIGHT_STOP_S:
            raise ValueError("the departure is before the arrival")
    return arrival, departure, daily


def _span_s(call: Call) -> tuple[float, float] | None:
    times = [time for time in (call.arrival, call.departure) if time is not None]
    return (times[0], times[-1]) if times else None


def _overlap(one: Call, other: Call) -> bool:
    first, second = _span_s(one), _span_s(other)
    return first is None or second is None or (first[0] <= second[1] and second[0] <= first[1])
