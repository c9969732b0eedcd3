"""A capture's frames as rows of telemetry, with an account of what was left out."""

from collections import Counter
from collections.abc import Iterator
from datetime import tzinfo
from itertools import groupby, islice
from typing import Any

from asi.inputs.errors import InputError
from asi.outputs.text import counted
from asi.railway.line import MAX_SPEED_KMH
from onboard_emulator.capture import Capture
from onboard_emulator.tax2 import BAUD, Decoder, Discard, Frame

MAX_FRAMES_PER_SECOND = 1000  # far more than the line carries; a stopped clock gets here

_OTHER_FIELDS = (
    "passenger",
    "helper",
    "cab_signal",
    "weight_t",
    "converted_length",
    "vehicles",
    "locomotive_type",
    "brake_pipe_kpa",
    "degraded",
    "shunting",
    "short",
)
_DISCARDS = {
    Discard.CHECK_BYTE: "with a wrong check byte",
    Discard.BAD_FIELD: "with an impossible field",
    Discard.CUT_SHORT: "cut short",
}


class Transcript:
    def __init__(self, capture: Capture, zone: tzinfo) -> None:
        self._capture = capture
        self._zone = zone
        self._decoder = Decoder()
        self._warnings: Counter[str] = Counter()

    def rows(self, added: dict[str, Any], *, all_fields: bool) -> Iterator[dict[str, Any]]:
        """One per valid frame, under the wire's keys, with `added` laid over it. A capture with none is bad input."""
        whole_frames_seen = False
        for seq, (frame, time) in enumerate(self._timed_frames()):
            whole_frames_seen |= not frame.short
            self._warnings.update(_warnings(frame, whole_frames_seen and "train" not in added))
            row = {
                "train": frame.train,
                "seq": seq,
                "time": time,
                "speed_kmh": frame.speed_kmh,
                "position_m": frame.position_m,
                "direction": frame.direction,
            }
            yield row | added | {name: getattr(frame, name) for name in _OTHER_FIELDS if all_fields}
        if not self._decoder.frames:
            raise InputError(
                f"{self._capture.name}: no TAX2 frame, read as {self._capture.form}; {self._discarded()}. "
                f"Expected frames that begin 38 00 67, captured at {BAUD} baud; check the baud rate, parity and wiring"
            )

    def summary(self) -> list[str]:
        """For after the last row."""
        frames = counted(self._decoder.frames, "frame")
        return [
            f"{self._capture.name}: {frames}, read as {self._capture.form}; {self._discarded()}",
            *(f"warning: {counted(count, 'frame')} {text}" for text, count in self._warnings.items()),
        ]

    def _discarded(self) -> str:
        text = f"discarded {counted(self._decoder.discarded_bytes, 'byte')}"
        if causes := [f"{counted(n, 'frame')} {_DISCARDS[cause]}" for cause, n in self._decoder.discards.items()]:
            text += f" ({', '.join(causes)})"
        if lines := self._capture.lines_without_bytes:
            text += f" and {counted(lines, 'line')} without hex"
        return text

    def _timed_frames(self) -> Iterator[tuple[Frame, float | None]]:
        """A train's frames that share a second are spread evenly over it, so that each is later than the last."""
        for clock, group in groupby(self._frames(), key=lambda frame: frame.clock):
            second = clock and clock.replace(tzinfo=self._zone).timestamp()
            while frames := list(islice(group, MAX_FRAMES_PER_SECOND)):
                total = Counter(frame.digits for frame in frames)
                passed: Counter[int] = Counter()
                for frame in frames:
                    yield frame, second and round(second + passed[frame.digits] / total[frame.digits], 3)
                    passed[frame.digits] += 1

    def _frames(self) -> Iterator[Frame]:
        for data in self._capture:
            yield from self._decoder.feed(data, more=True)
        yield from self._decoder.finish()


def _warnings(frame: Frame, letters_expected: bool) -> Iterator[str]:
    if frame.position_m is None:
        yield "with an unknown km post"
    if frame.clock is None:
        yield "without a valid date, so without a time"
    if frame.speed_kmh > MAX_SPEED_KMH:
        yield f"faster than {MAX_SPEED_KMH} km/h"
    if frame.against_its_number:
        yield "with an odd number running up, or an even one running down"
    if frame.short and letters_expected:
        yield "of 40 bytes among whole ones, so without the number's letters; --train gives all frames one number"
