"""Rows of text cells from delimited text, xlsx and JSON Lines, before anything is known of their meaning."""

import csv
import datetime as dt
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import msgspec

from asi.inputs.errors import InputError
from asi.inputs.source import Source

MAX_COLUMNS = 1000
MAX_LINES_IN_A_ROW = 20  # a quoted cell may hold line breaks, but this many mean a quote was left open
MAX_WORKBOOK_BYTES = 2**30  # unpacked
MAX_SHARED_TEXT_BYTES = 2**27  # a workbook's texts are held in memory

_DELIMITERS = ",;\t|，； "
_REMARKS = ("#", "//", "```")  # lines that people put around JSON Lines
_JSON_OPENING = re.compile(rf"(({'|'.join(_REMARKS)})[^\n]*\n\s*)*\{{")
_ZIP_MAGIC = b"PK\x03\x04"
_OLE_MAGIC = b"\xd0\xcf\x11\xe0"

# A line number and its cells, or the reason why it has none.
Row = tuple[int, list[str] | str]


@dataclass(frozen=True)
class Grid:
    """One way to read one sheet. Each call of `rows` starts from the top."""

    rows: Callable[[], Iterator[Row]]
    sheet: str | None = None

    def place(self, line: int) -> str:
        return f"line {line}" if self.sheet is None else f"sheet {self.sheet!r}, row {line}"


def grids_of(source: Source) -> list[Grid]:
    """A workbook's sheets, or the ways in which a text file might be split. The header tells which is right."""
    if source.head.startswith(_ZIP_MAGIC):
        sheets = list(_in_workbook(source, lambda book: (sheet.title for sheet in book.worksheets)))
        return [Grid(partial(_in_workbook, source, partial(_sheet_rows, name)), name) for name in sheets]
    if source.head.startswith(_OLE_MAGIC):
        raise InputError(f"{source.name}: an old .xls or a password-protected workbook; save it as .xlsx or CSV")
    opening = source.opening_text
    if not opening:
        raise InputError(f"{source.name}: the file is empty")
    if "\0\0" in opening[:256] or "\x1a" in opening[:16]:
        raise InputError(f"{source.name}: not a table: expected CSV, TSV, xlsx or JSON Lines")
    if opening.startswith("[") and opening[1:].lstrip().startswith("{"):
        raise InputError(f"{source.name}: a JSON list; expected JSON Lines, with one object on each line")
    if _JSON_OPENING.match(opening):
        return [Grid(partial(_json_rows, source, _json_keys(source)))]
    return [Grid(partial(_delimited_rows, source, mark)) for mark in _DELIMITERS if mark in opening or mark == ","]


def _delimited_rows(source: Source, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(source.lines(), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num - line >= MAX_LINES_IN_A_ROW:
                raise csv.Error
            spans_rows = reader.line_num > line and any(cell.count(delimiter) >= len(cells) for cell in cells)
            yield line, f"a quote is left open until line {reader.line_num}" if spans_rows else cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{source.name}: line {line}: a quote is left open, or a cell is far too long") from None


def _json_objects(source: Source) -> Iterator[tuple[int, dict[str, Any] | None]]:
    decode = msgspec.json.Decoder(dict).decode
    for line, text in enumerate(source.lines(), 1):
        if not (text.isspace() or text.startswith(_REMARKS)):
            try:
                yield line, decode(text)
            except (msgspec.DecodeError, RecursionError):
                yield line, None


def _json_keys(source: Source) -> list[str]:
    """Every key of the file, since an optional one may first appear on its last line."""
    keys: dict[str, Any] = {}
    for line, record in _json_objects(source):
        keys |= record or {}
        if len(keys) > MAX_COLUMNS:
            raise InputError(f"{source.name}: line {line}: more than {MAX_COLUMNS} different keys")
    if not keys:
        raise InputError(f"{source.name}: line 1: expected JSON Lines, with one whole object on each line")
    return list(keys)


def _json_rows(source: Source, keys: list[str]) -> Iterator[Row]:
    yield 1, keys
    for line, record in _json_objects(source):
        yield line, "not a JSON object" if record is None else [_as_text(record.get(key)) for key in keys]


def _in_workbook(source: Source, read: Callable[[Any], Iterator[Any]]) -> Iterator[Any]:
    from zipfile import ZipFile

    from openpyxl import load_workbook

    with source.open() as file:
        try:
            parts = ZipFile(file).infolist()
            texts_bytes = sum(part.file_size for part in parts if "worksheets/" not in part.filename)
            if sum(part.file_size for part in parts) > MAX_WORKBOOK_BYTES or texts_bytes > MAX_SHARED_TEXT_BYTES:
                raise InputError(f"{source.name}: the workbook is too large to unpack; save it as CSV")
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
                book = load_workbook(file, read_only=True, data_only=True)
            yield from read(book)
        except InputError:
            raise
        except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
            raise InputError(f"{source.name}: not a readable xlsx workbook: {error}") from None


def _sheet_rows(name: str, book: Any) -> Iterator[Row]:
    sheet = book[name]
    sheet.reset_dimensions()  # some programs state them wrongly
    for line, cells in enumerate(sheet.iter_rows(), 1):
        yield line, [_cell_text(cell) for cell in cells[:MAX_COLUMNS]]


def _cell_text(cell: Any) -> str:
    if type(cell.value) in (int, float) and "%" in cell.number_format:
        return f"{cell.value * 100:.10g}%"
    return _as_text(cell.value)


def _as_text(value: object) -> str:
    if isinstance(value, dt.datetime) and value.year == 1900:  # how a spreadsheet holds a clock time past 24:00
        value = value - dt.datetime.fromisoformat("1899-12-31")
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else str(value)
