"""Sorting more rows than memory should hold."""

import heapq
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO, Generic, TypeVar

import msgspec

from asi.inputs.errors import InputError

ROWS_IN_MEMORY = 50_000
_ROWS_IN_A_BLOCK = 250

Row = TypeVar("Row", bound=tuple[float | str, ...])


class Spool(Generic[Row]):
    """Takes rows in any order and gives them back sorted, any number of times. Sorted runs wait in a temporary file."""

    def __init__(self, row_type: type[Row]) -> None:
        self.count = 0
        self._decode = msgspec.msgpack.Decoder(list[row_type]).decode  # type: ignore[valid-type]
        self._rows: list[Row] = []
        self._runs: list[list[tuple[int, int]]] = []  # the offset and size of each block
        self._file: IO[bytes] | None = None

    def add(self, row: Row) -> None:
        self._rows.append(row)
        self.count += 1
        if len(self._rows) == ROWS_IN_MEMORY:
            try:
                self._write_run()
            except OSError as error:
                raise InputError(f"cannot sort the log in a temporary file: {error.strerror}; set TMPDIR") from None

    def __iter__(self) -> Iterator[Row]:
        self._rows.sort()
        return iter(heapq.merge(*map(self._read_run, self._runs), self._rows))

    def _write_run(self) -> None:
        if self._file is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        rows, self._rows = sorted(self._rows), []
        blocks = (rows[start : start + _ROWS_IN_A_BLOCK] for start in range(0, len(rows), _ROWS_IN_A_BLOCK))
        self._runs.append([(self._file.tell(), self._file.write(msgspec.msgpack.encode(block))) for block in blocks])
        self._file.flush()

    def _read_run(self, blocks: list[tuple[int, int]]) -> Iterator[Row]:
        assert self._file
        for offset, size in blocks:
            self._file.seek(offset)
            yield from self._decode(self._file.read(size))
