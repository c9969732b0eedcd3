"""A capture of a serial line, raw or as the hex text that terminals, dump tools and logic analysers save."""

import io
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from asi.inputs.errors import InputError
from asi.inputs.text import marked_encoding

MAX_CAPTURE_BYTES = 256 * 2**20

_PIECE_BYTES = 2**16
_SURE_RUN_BYTES = 4  # fewer hex digits among words are more likely a number or a word than data

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_COMMENT = re.compile(r"(?:^|\s)(?:#|//).*")
_DATE_OR_TIME = re.compile(
    r"(?<![\da-f-])(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2\d{4})(?![\da-f-])t?"
    r"|(?<![\da-f]{2}:)(?<![\da-f])[0-2]?\d:[0-5]\d:[0-5]\d(?:\.\d+|[,:]\d{3})?(?:z|[+-]\d\d:?\d\d)?(?!:?[\da-f])",
    re.ASCII,
)
# A row of xxd, hexdump, od, Wireshark, Format-Hex or pyserial's spy://: an offset, the bytes, and perhaps their text.
_ROW = re.compile(
    r"\s*(?:[\d.]+ [rt]x\s+)?(?:0x)?(?P<offset>[\da-f]{4,16})(?:(?P<colon>:)\s*|\s+)"
    r"(?:(?P<bytes>(?:[\da-f]{2}[ -]){8} [\da-f]{2}(?: [\da-f]{2})*|[\da-f]{2}(?:[ -][\da-f]{2})*)"
    r"|(?P<words>[\da-f]{4}(?: [\da-f]{4})*(?: [\da-f]{2})?))(?!\S)",
    re.ASCII,
)
_PREFIXED = re.compile(r"(?:(?<![\da-z])0x|\\x|\$)([\da-f]{1,2})(?![\da-z])", re.ASCII)
_RUN = re.compile(r"(?<![\da-z.=])(?:(?:0x)?(?:[\da-f]{2})+h?(?![\da-z.=])[\s,;:\"'\]\[{}<>-]*)+", re.ASCII)
_PAIR = re.compile(r"[\da-f]{2}", re.ASCII)


class Capture:
    """The bytes that were on the line. `-` is standard input."""

    def __init__(self, path: Path) -> None:
        self.name = "standard input" if str(path) == "-" else str(path)
        self._data = _read(path)
        self._encoding = _text_encoding(self._data[:_PIECE_BYTES])
        self.lines_without_bytes = 0

    @property
    def form(self) -> str:
        return "hex text" if self._encoding else "raw bytes"

    def __iter__(self) -> Iterator[bytes]:
        pending = bytearray()
        for data in self._hex_lines() if self._encoding else [self._data]:
            pending += data
            while len(pending) > _PIECE_BYTES:
                yield bytes(pending[:_PIECE_BYTES])
                del pending[:_PIECE_BYTES]
        yield bytes(pending)

    def _hex_lines(self) -> Iterator[bytes]:
        offset_width = None
        for text in io.TextIOWrapper(io.BytesIO(self._data), self._encoding, errors="replace"):
            line = _COLOUR.sub("", text).lower().replace("\N{NO-BREAK SPACE}", " ").strip().strip("\ufeff\x1a")
            row = _ROW.match(line)
            if row and (offset_width or _has_offset(row)):
                offset_width = len(row["offset"])
                yield _row_bytes(row)
            elif len(line) == offset_width:
                continue  # a dump ends with an offset alone
            elif data := _line_bytes(line):
                yield data
            elif line:
                self.lines_without_bytes += 1


def _read(path: Path) -> bytes:
    try:
        if path.is_char_device():
            raise InputError(f"{path}: a device, not a capture; `asi-onboard dau` reads a live port")
        with sys.stdin.buffer if str(path) == "-" else path.open("rb") as file:
            data = file.read(MAX_CAPTURE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if not data:
        raise InputError(f"{path}: empty; expected a capture of TAX2 frames")
    if len(data) > MAX_CAPTURE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_CAPTURE_BYTES // 2**20} MiB; split it")
    return data


def _text_encoding(head: bytes) -> str | None:
    """None for raw bytes. A frame begins 38 00, just as UTF-16 text may, so the mark alone does not settle it."""
    # Hex digits are the same in every other encoding, and the words around them do not matter.
    encoding = marked_encoding(head) or "utf-8"
    text = _COLOUR.sub("", head.decode(encoding, errors="replace"))
    mostly_ascii = len(text.encode("ascii", errors="ignore")) > len(text) / 2
    return encoding if mostly_ascii and len(_CONTROL.findall(text)) < len(text) / 100 else None


def _has_offset(row: re.Match[str]) -> bool:
    """`3800 6700` is two words of data, and `0000 38 00` a row of a dump."""
    return bool(row["colon"]) or len(row["offset"]) > 4 or len(row["bytes"] or "") > 2


def _row_bytes(row: re.Match[str]) -> bytes:
    if row["words"] and not row["colon"] and len(row["offset"]) in (6, 7):
        # Plain `hexdump` and `od -x` print little-endian words.
        return b"".join(bytes.fromhex(word)[::-1] for word in row["words"].split())
    return bytes.fromhex((row["bytes"] or row["words"]).replace("-", " "))


def _line_bytes(line: str) -> bytes:
    line = _DATE_OR_TIME.sub("|", _COMMENT.sub("", line)).rstrip()
    if prefixed := _PREFIXED.findall(line):
        return bytes(int(digits, 16) for digits in prefixed)
    runs = [(bytes.fromhex("".join(_PAIR.findall(run[0]))), run.end()) for run in _RUN.finditer(line)]
    sure = [data for data, _ in runs if len(data) >= _SURE_RUN_BYTES]
    return b"".join(sure or [data for data, end in runs if end == len(line)])
