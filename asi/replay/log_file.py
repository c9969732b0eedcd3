"""A telemetry log: read once, whatever its format and order, and then given out in order of time."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date

from asi.inputs.errors import InputError
from asi.inputs.headers import Headers
from asi.inputs.source import Source
from asi.inputs.table import Table
from asi.inputs.times import DAY_S, MIN_UNIX_S, Written
from asi.inputs.values import AmbiguousError
from asi.protocol.messages import Telemetry
from asi.railway.line import Direction
from asi.railway.rolling_stock import RollingStock
from asi.railway.station import Station
from asi.replay.conventions import survey
from asi.replay.log_columns import FIELDS
from asi.replay.log_rows import UNNAMED_TRAIN, CellError, LogOptions, LogRow, RowReader
from asi.replay.spool import Spool
from asi.replay.sumo import sumo_grid

MAX_ROWS = 20_000_000
MAX_TRAINS = 100_000
MAX_SKIPPED_LISTED = 100
UNDATED_DAY = date(2000, 1, 1)
SETS_OFF_M = 50.0  # a train that has moved this far shows its direction
TURNS_BACK_M = 500.0  # more than satellite positions jump
ROWS_PER_PROGRESS = 4096

Progress = Callable[[str, float], None]  # what is being done, and the share of it that is done


def no_progress(doing: str, share: float) -> None:
    """For callers that show none."""


@dataclass
class Skipped:
    """Rows that could not be read: all are counted, and the first are listed as line, place and cause."""

    count: int = 0
    listed: list[tuple[int, str, str]] = field(default_factory=list)

    def add(self, line: int, place: str, cause: str) -> None:
        self.count += 1
        if len(self.listed) < MAX_SKIPPED_LISTED:
            self.listed.append((line, place, cause))


class Log:
    def __init__(
        self,
        source: Source,
        station: Station,
        rolling_stock: RollingStock,
        options: LogOptions,
        progress: Progress = no_progress,
    ) -> None:
        self.name = source.name
        self.skipped = Skipped()
        self.share_read = 0.0
        grids = [sumo_grid(source)] if source.opening_text.startswith("<") else None
        advice = "" if grids else "; to name one, use --map {key}=COLUMN"
        table = Table(source, Headers(FIELDS, options.mapping), advice=advice, grids=grids)
        self._conventions = survey(table, station.zone, options.first_day)
        self.notes = list(self._conventions.notes)
        self._rows = Spool(LogRow)
        reader = RowReader(table, self._conventions, options, rolling_stock)
        undirected = self._read(table, reader, lambda: progress("Reading", source.share_read))
        self._first_directions = self._find_directions(undirected)
        self._to_unix = self._place_in_time(options.first_day)
        if "train" not in table.columns:
            self.notes.append(f"No column names the train, so every row is taken as of one train, {UNNAMED_TRAIN!r}.")
        if reader.replaced_type:
            self.notes.append(f"--type stands in for types that are not known, such as {reader.replaced_type!r}.")
        if unused := reader.unused_options():
            self.notes.append(f"The log's own values go before {' and '.join(unused)}, which only fill empty cells.")

    def events(self) -> Iterator[tuple[Telemetry, float]]:
        """Each report, as if it had arrived at the moment when it was measured."""
        counts: Counter[str] = Counter()
        headings = {train: _Heading(direction) for train, direction in self._first_directions.items()}
        directions = {direction.value: direction for direction in Direction}
        for number, row in enumerate(self._rows):
            self.share_read = number / self._rows.count
            counts[row.train] += 1
            direction = directions.get(row.direction)
            if heading := headings.get(row.train):
                direction = heading.follow(row.position_m, direction)
            if direction:
                time = round(self._to_unix(row.time), 6)
                seq = counts[row.train] if row.seq < 0 else row.seq
                details = row.braking_ratio, row.train_type, row.ctcs_level, row.max_speed_kmh or None
                yield Telemetry(row.train, seq, time, row.speed_kmh, row.position_m, direction, *details), time

    def _read(self, table: Table, reader: RowReader, show_progress: Callable[[], None]) -> set[str]:
        """Returns the trains that have a row with no direction."""
        trains: set[str] = set()
        undirected: set[str] = set()
        for number, (grid, line, cells) in enumerate(table.rows()):
            if number % ROWS_PER_PROGRESS == 0:
                show_progress()
            if isinstance(cells, str):
                self.skipped.add(line, grid.place(line), cells)
                continue
            try:
                row = reader.read(cells)
            except CellError as error:
                if isinstance(error.cause, AmbiguousError):
                    table.fail(grid.place(line), str(error))
                self.skipped.add(line, grid.place(line), str(error))
                continue
            self._rows.add(row)
            trains.add(row.train)
            if not row.direction:
                undirected.add(row.train)
            if len(trains) > MAX_TRAINS or number >= MAX_ROWS:
                table.fail(grid.place(line), f"a log holds at most {MAX_ROWS} rows and {MAX_TRAINS} trains; split it")
        if self._rows.count == 0:
            if not self.skipped.count:
                raise InputError(f"{self.name}: holds no reports")
            _, place, cause = self.skipped.listed[0]
            table.fail(place, f"{cause}; no row of {self.skipped.count} could be read")
        return undirected

    def _find_directions(self, trains: set[str]) -> dict[str, Direction]:
        """The way in which each of these trains sets off."""
        starts_m: dict[str, float] = {}
        found: dict[str, Direction] = {}
        for row in self._rows if trains else ():
            if row.train in trains and row.train not in found:
                moved_m = row.position_m - starts_m.setdefault(row.train, row.position_m)
                if row.direction:
                    found[row.train] = Direction(row.direction)
                elif abs(moved_m) >= SETS_OFF_M:
                    found[row.train] = Direction.DOWN if moved_m > 0 else Direction.UP
                if len(found) == len(trains):
                    break
        if found:
            self.notes.append("Where no direction is given, it follows the km posts: down as they increase.")
        if standing := sorted(trains - found.keys()):
            self.notes.append(f"Left out, as they have no direction and do not move: {', '.join(standing[:10])}.")
        return found

    def _place_in_time(self, first_day: date | None) -> Callable[[float], float]:
        """What turns a row's time into Unix seconds."""
        times, earliest_s = self._conventions.times, next(iter(self._rows)).time
        if earliest_s >= MIN_UNIX_S or (self._conventions.written is not Written.CLOCK and first_day is None):
            return float
        if first_day is None:
            self.notes.append(f"The times have no date, so the log is taken to start on {UNDATED_DAY}; see --date.")
        day = first_day or UNDATED_DAY
        days_before_s = earliest_s // DAY_S * DAY_S if self._conventions.written is Written.CLOCK else 0.0
        try:
            shift_s = times.after_midnight(day, earliest_s - days_before_s) - earliest_s
        except AmbiguousError as error:
            raise InputError(f"{self.name}: {error}") from None
        return lambda seconds: seconds + shift_s


class _Heading:
    """A train's direction, from its km posts where its rows give none."""

    def __init__(self, direction: Direction) -> None:
        self._direction = direction
        self._furthest_m: float | None = None

    def follow(self, position_m: float, stated: Direction | None) -> Direction:
        ahead_m = 0.0 if self._furthest_m is None else (position_m - self._furthest_m) * self._direction.sign
        if stated or ahead_m < -TURNS_BACK_M:
            self._direction, self._furthest_m = stated or self._direction.opposite, position_m
        elif ahead_m >= 0:
            self._furthest_m = position_m
        return self._direction
