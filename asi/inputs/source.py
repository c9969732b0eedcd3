"""A file of any size that can be read more than once: gzipped or not, in whatever encoding it was saved."""

import codecs
import gzip
import io
import shutil
import tempfile
import weakref
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import IO, cast

from asi.inputs.errors import InputError
from asi.inputs.text import marked_encoding

MAX_LINE_CHARACTERS = 2**20

_BLOCK_BYTES = 2**18
_GZIP_MAGIC = b"\x1f\x8b"
_UNDECODED = "\N{REPLACEMENT CHARACTER}"


class Source:
    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self._raw: IO[bytes] | None = None
        try:
            self._path = path if path.is_file() else self._copy_of_pipe(path)
            self._size_bytes = self._path.stat().st_size
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None

    @property
    def share_read(self) -> float:
        """How far the latest reader has come, from 0 to 1."""
        if self._raw is None or self._raw.closed:
            return 1.0
        return self._raw.tell() / max(self._size_bytes, 1)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with self._path.open("rb") as raw:
                self._raw = raw
                yield cast(IO[bytes], gzip.GzipFile(fileobj=raw)) if raw.peek(2).startswith(_GZIP_MAGIC) else raw
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError(f"{self.name}: the gzip file is damaged or cut short") from None
        except OSError as error:
            raise InputError(f"{self.name}: cannot be read: {error.strerror or error}") from None

    @cached_property
    def head(self) -> bytes:
        """The first bytes, which tell the format: a file's name often does not."""
        with self.open() as file:
            return file.read(4096)

    @cached_property
    def opening_text(self) -> str:
        return self.head.decode(self.encoding, "replace").lstrip()

    @cached_property
    def encoding(self) -> str:
        if marked := marked_encoding(self.head):
            return marked
        with self.open() as file:
            for block in iter(partial(file.read, _BLOCK_BYTES), b""):
                if not block.isascii():
                    return _unmarked_encoding(block + file.read(_BLOCK_BYTES))
        return "utf-8"

    def lines(self) -> Iterator[str]:
        """Bytes that are not text become U+FFFD: they do no harm in a column that nobody reads."""
        encoding = self.encoding
        with self.open() as file:
            text = io.TextIOWrapper(file, encoding, errors="replace")
            for number, line in enumerate(iter(partial(text.readline, MAX_LINE_CHARACTERS), ""), 1):
                if len(line) == MAX_LINE_CHARACTERS:
                    raise InputError(f"{self.name}: line {number}: longer than {MAX_LINE_CHARACTERS} characters")
                yield line

    def _copy_of_pipe(self, path: Path) -> Path:
        with path.open("rb") as pipe, tempfile.NamedTemporaryFile(prefix="asi-", delete=False) as copy:
            weakref.finalize(self, Path(copy.name).unlink)
            shutil.copyfileobj(pipe, copy)
        return Path(copy.name)


def _unmarked_encoding(sample: bytes) -> str:
    """UTF-8, even with a stray byte, or else GB18030. The sample may end within a character."""
    as_utf8 = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    beyond_ascii = len(as_utf8) - len(as_utf8.encode("ascii", "ignore"))
    if as_utf8.count(_UNDECODED) * 5 <= beyond_ascii:
        return "utf-8"
    as_gb18030 = codecs.getincrementaldecoder("gb18030")("replace").decode(sample)
    return "utf-8" if _UNDECODED in as_gb18030 else "gb18030"
