"""The TAX2 frame: an encoder, and a streaming decoder that finds its way back after noise.

The layout and its sources are in docs/onboard.md.
"""

import re
import struct
from collections import Counter
from datetime import datetime
from enum import StrEnum

from msgspec import Struct

from asi.railway.line import Direction

BAUD = 28_800
FIRST_BYTES = 32
SECOND_BYTES = 40
FRAME_BYTES = FIRST_BYTES + SECOND_BYTES

MAX_FRAME_POSITION_M = 2**22 - 1

# Each half without its check byte. A three-byte number is a low word and a high byte.
_FIRST = struct.Struct("<3s3x4s17xBHB")
_SECOND = struct.Struct("<2sxIHxB4xHBHHBxH8xBHBx")
_FIRST_MARK = b"\x38\x00\x67"
_SECOND_MARK = b"\x39\x30"
_SECOND_START = re.compile(rb"\x39[\x30-\x3f\xc0-\xcf]")
_START = re.compile(re.escape(_FIRST_MARK) + b"|" + _SECOND_START.pattern)

_INCREASING = 1 << 22
_NEGATIVE = 1 << 23
_UNKNOWN_POSTS = (0xFFFFFF, 9_999_999)
_TEN_BITS = 0x3FF
_TRAIN_NUMBER = re.compile(r"(0*[A-Z]*)([1-9][0-9]{0,4})")


class Parity(StrEnum):
    """Of the serial line. That of a real box is not known."""

    NONE = "none"
    EVEN = "even"
    ODD = "odd"
    MARK = "mark"
    SPACE = "space"


class Frame(Struct, frozen=True, kw_only=True):
    """What a TAX2 box says. There is no braking ratio and no CTCS level in it."""

    letters: str = ""
    digits: int
    clock: datetime | None  # the box's local time in whole seconds; None if it is no date
    speed_kmh: int
    position_m: int | None  # None if the box does not know
    direction: Direction | None  # part of the km post, so unknown with it
    passenger: bool = False
    helper: bool = False
    cab_signal: int = 0
    weight_t: int = 0
    converted_length: int = 0  # in tenths of 11 m
    vehicles: int = 0
    locomotive_type: int = 0
    brake_pipe_kpa: int = 0
    degraded: bool = False
    shunting: bool = False
    short: bool = False  # the second half alone: no letters, and 16 bits of digits

    @property
    def train(self) -> str:
        return f"{self.letters}{self.digits}"

    @property
    def against_its_number(self) -> bool:
        """Odd numbers run down and even ones up, with permitted exceptions."""
        return self.direction is (Direction.UP if self.digits % 2 else Direction.DOWN)


class Discard(StrEnum):
    """Why something that began like a frame was dropped."""

    CHECK_BYTE = "check_byte"
    BAD_FIELD = "bad_field"
    CUT_SHORT = "cut_short"


def split_train_number(train: str) -> tuple[str, int] | None:
    """The letters and digits of a train number, or None if a frame cannot carry it."""
    match = _TRAIN_NUMBER.fullmatch(train)
    return (match[1], int(match[2])) if match and len(match[1]) <= 4 else None


def encode(frame: Frame) -> bytes:
    """The 72 bytes of a frame, or the 40 of a short one. Raises ValueError if a value does not fit its field."""
    if frame.speed_kmh >> 10 or frame.brake_pipe_kpa >> 10 or frame.cab_signal >> 4 or len(frame.letters) > 4:
        raise ValueError(f"a value does not fit its field: {frame}")
    post = _pack_post(frame.position_m, frame.direction)
    try:
        second = _SECOND.pack(
            _SECOND_MARK,
            _pack_clock(frame.clock),
            frame.speed_kmh,
            frame.cab_signal,
            post & 0xFFFF,
            post >> 16,
            frame.weight_t,
            frame.converted_length,
            frame.vehicles,
            frame.digits if frame.short else frame.digits & 0xFFFF,
            frame.locomotive_type,
            frame.brake_pipe_kpa,
            frame.degraded | frame.shunting << 2,
        )
        if frame.short:
            return b"%b%c" % (second, -sum(second) & 0xFF)
        letters = frame.letters.encode("ascii").rjust(4)
        kind = frame.passenger | frame.helper << 1
        first = _FIRST.pack(_FIRST_MARK, letters, kind, frame.digits & 0xFFFF, frame.digits >> 16)
    except struct.error:
        raise ValueError(f"a value does not fit its field: {frame}") from None
    return b"%b%c%b%c" % (first, -sum(first) & 0xFF, second, -sum(second) & 0xFF)


class Decoder:
    """Frames from a stream of bytes in pieces of any size. It keeps back less than two frames' worth."""

    def __init__(self) -> None:
        self.frames = 0
        self.discarded_bytes = 0
        self.discards: Counter[Discard] = Counter()
        self._kept = b""

    def feed(self, data: bytes, *, more: bool = False) -> list[Frame]:
        """The frames that `data` completes.

        With `more`, as in the middle of a file, a frame waits until the bytes after it can speak against it.
        """
        return self._scan(self._kept + data, FRAME_BYTES if more else 0, final=False)

    def finish(self) -> list[Frame]:
        """End the stream: the frames still kept back. The decoder is then ready for another stream."""
        return self._scan(self._kept, 0, final=True)

    def _scan(self, data: bytes, look_ahead: int, *, final: bool) -> list[Frame]:
        frames = []
        size = len(data)
        at = used = 0
        while at < size:
            match = _START.search(data, at)
            if match is None:
                at = size if final else max(at, size - len(_FIRST_MARK) + 1)
                break
            start = match.start()
            short = data[start] != _FIRST_MARK[0]
            end = start + (SECOND_BYTES if short else FRAME_BYTES)
            if end + look_ahead > size and not final:
                at = start
                break
            found = _read(data, start, end, short)
            if isinstance(found, Frame):
                frames.append(found)
                used += end - start
                at = end
            else:
                self.discards[found] += 1
                at = _resume_at(data, start, end, short)
        self._kept = data[at:]
        self.frames += len(frames)
        self.discarded_bytes += at - used
        return frames


def _read(data: bytes, start: int, end: int, short: bool) -> Frame | Discard:
    if end > len(data) or _overlapped(data, start, end):
        return Discard.CUT_SHORT
    middle = end - SECOND_BYTES
    if sum(data[start:middle]) & 0xFF or sum(data[middle:end]) & 0xFF:
        return Discard.CHECK_BYTE
    if not _SECOND_START.match(data, middle):
        return Discard.BAD_FIELD
    _, clock, speed, signal, post, post_high, weight_t, length, vehicles, digits, locomotive, pipe, state = (
        _SECOND.unpack_from(data, middle)
    )
    letters, kind = b"", 0
    if not short:
        _, letters, kind, digits, digits_high = _FIRST.unpack_from(data, start)
        digits |= digits_high << 16
        letters = letters.strip(b" \0")
        if letters and not letters.isalnum():
            return Discard.BAD_FIELD
    position_m, direction = _unpack_post(post | post_high << 16)
    return Frame(
        letters=letters.decode(),
        digits=digits,
        clock=_unpack_clock(clock),
        speed_kmh=speed & _TEN_BITS,
        position_m=position_m,
        direction=direction,
        passenger=kind & 1 > 0,
        helper=kind & 2 > 0,
        cab_signal=signal & 0xF,
        weight_t=weight_t,
        converted_length=length,
        vehicles=vehicles,
        locomotive_type=locomotive,
        brake_pipe_kpa=pipe & _TEN_BITS,
        degraded=state & 1 > 0,
        shunting=state & 4 > 0,
        short=short,
    )


def _overlapped(data: bytes, start: int, end: int) -> bool:
    """Does a sound frame begin inside this one? One cut frame in 256 adds up by luck with its successor's bytes."""
    while (start := data.find(_FIRST_MARK, start + 1, end + len(_FIRST_MARK) - 1)) >= 0:
        middle = start + FIRST_BYTES
        if _is_second_half(data, middle) and not sum(data[start:middle]) & 0xFF:
            return True
    return False


def _is_second_half(data: bytes, start: int) -> bool:
    half = data[start : start + SECOND_BYTES]
    return len(half) == SECOND_BYTES and _SECOND_START.match(half) is not None and not sum(half) & 0xFF


def _resume_at(data: bytes, start: int, end: int, short: bool) -> int:
    """Where to search on after a refused frame, which may have been noise with a real frame inside it."""
    middle = start + FIRST_BYTES
    if short or not _SECOND_START.match(data, middle) or data.find(_FIRST_MARK, start + 1, middle + 2) >= 0:
        return start + 1
    # Its own second half must not pass for a short frame: that would be another train, without the letters.
    if _is_second_half(data, middle):
        return middle + 1 if _overlapped(data, start, end) else end
    inner = _START.search(data, start + 1, middle + 1)
    return start + 1 if inner and _is_second_half(data, inner.start()) else middle + 1


def _pack_post(position_m: int | None, direction: Direction | None) -> int:
    if position_m is None:
        return _UNKNOWN_POSTS[0]
    if abs(position_m) > MAX_FRAME_POSITION_M:
        raise ValueError(f"a km post of {position_m} m does not fit its field")
    return abs(position_m) | (_INCREASING if direction is Direction.DOWN else 0) | (_NEGATIVE if position_m < 0 else 0)


def _unpack_post(post: int) -> tuple[int, Direction] | tuple[None, None]:
    if post in _UNKNOWN_POSTS:
        return None, None
    metres = post & MAX_FRAME_POSITION_M
    return -metres if post & _NEGATIVE else metres, Direction.DOWN if post & _INCREASING else Direction.UP


def _pack_clock(clock: datetime | None) -> int:
    if clock is None:
        return 0
    year = (clock.year - 2000) % 64  # the field wraps round
    return clock.second | clock.minute << 6 | clock.hour << 12 | clock.day << 17 | clock.month << 22 | year << 26


def _unpack_clock(bits: int) -> datetime | None:
    try:
        # Naive on purpose: a frame does not name its zone.
        return datetime(  # noqa: DTZ001
            2000 + (bits >> 26), bits >> 22 & 15, bits >> 17 & 31, bits >> 12 & 31, bits >> 6 & 63, bits & 63
        )
    except ValueError:
        return None
