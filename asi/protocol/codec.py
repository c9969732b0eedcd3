"""MessagePack payloads to messages and back, within stated limits."""

import math
import struct
import zlib
from enum import StrEnum
from typing import Any

import msgpack
import msgspec

from asi.protocol.messages import Telemetry

MAX_TELEMETRY_BYTES = 4096
MAX_PAYLOAD_BYTES = 2**20  # a whole timetable fits
MAX_NESTING = 8

_NUMBERS = struct.Struct("<Q5dB")
_TELEMETRY = msgspec.msgpack.Decoder(Telemetry)
_SMALL_MAP = 0x80  # a map of under 16 keys starts with this plus their number
_BOUND_SIGNS = (" >", " <", "Invalid enum value")


class Reason(StrEnum):
    """Why a report was refused: the label of `asi_telemetry_rejected_total`."""

    TOO_LARGE = "too_large"
    TOO_DEEP = "too_deep"
    MALFORMED = "malformed"
    NON_FINITE = "non_finite"
    OUT_OF_RANGE = "out_of_range"
    CORRUPT = "corrupt"
    WRONG_TOPIC = "wrong_topic"
    STALE = "stale"
    FUTURE = "future"
    DUPLICATE = "duplicate"
    OUT_OF_ORDER = "out_of_order"
    TOO_MANY_TRAINS = "too_many_trains"
    RATE_LIMITED = "rate_limited"
    SUPERSEDED = "superseded"


class DecodeError(ValueError):
    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


def encode(message: msgspec.Struct) -> bytes:
    payload: bytes = msgpack.packb(msgspec.to_builtins(message))
    return payload


def decode(payload: bytes, schema: Any, max_bytes: int = MAX_PAYLOAD_BYTES) -> Any:
    """A message of `schema`, which is a struct or a union of tagged ones. Raises DecodeError and nothing else."""
    if len(payload) > max_bytes:
        raise DecodeError(Reason.TOO_LARGE, f"{len(payload)} bytes, over the limit of {max_bytes}")
    try:
        document = msgpack.unpackb(payload)
    except msgpack.StackError:
        raise DecodeError(Reason.TOO_DEEP, f"nested over {MAX_NESTING} deep") from None
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException) as error:
        raise DecodeError(Reason.MALFORMED, f"not MessagePack: {error or type(error).__name__}") from None
    if not isinstance(document, dict):
        raise DecodeError(Reason.MALFORMED, "not a map")
    if _deeper_than(document, MAX_NESTING):
        raise DecodeError(Reason.TOO_DEEP, f"nested over {MAX_NESTING} deep")
    return validate(document, schema)


def validate(document: dict[str, Any], schema: Any) -> Any:
    try:
        return msgspec.convert(document, schema)
    except msgspec.ValidationError as error:
        detail = str(error)
    value = document.get(detail.rpartition("$.")[2].rstrip("`"))
    if isinstance(value, float) and not math.isfinite(value):
        raise DecodeError(Reason.NON_FINITE, detail)
    out_of_range = any(sign in detail for sign in _BOUND_SIGNS)
    raise DecodeError(Reason.OUT_OF_RANGE if out_of_range else Reason.MALFORMED, detail)


def decode_telemetry(payload: bytes, topic_train: str) -> Telemetry:
    report: Telemetry = _plain_telemetry(payload) or decode(payload, Telemetry, MAX_TELEMETRY_BYTES)
    if report.crc is not None and report.crc != checksum(report):
        raise DecodeError(Reason.CORRUPT, "the CRC does not match")
    if report.train != topic_train:
        raise DecodeError(Reason.WRONG_TOPIC, f"train {report.train!r} on the topic of {topic_train!r}")
    return report


def checksum(report: Telemetry) -> int:
    """CRC-32 of the values, so that it does not depend on how a sender orders or packs its map."""
    numbers = _NUMBERS.pack(
        report.seq,
        report.time,
        report.speed_kmh,
        report.position_m,
        report.braking_ratio,
        report.max_speed_kmh or 0.0,
        report.ctcs_level,
    )
    return zlib.crc32(numbers + f"{report.train}/{report.direction}/{report.train_type}".encode())


def sealed(report: Telemetry) -> Telemetry:
    """The report with its CRC."""
    return msgspec.structs.replace(report, crc=checksum(report))


def _plain_telemetry(payload: bytes) -> Telemetry | None:
    """A short cut for a valid report with no unknown key, and so with no nesting to check. None for all else."""
    if len(payload) > MAX_TELEMETRY_BYTES:
        return None
    try:
        report = _TELEMETRY.decode(payload)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None
    keys = len(Telemetry.__struct_fields__) - (report.max_speed_kmh is None) - (report.crc is None)
    return report if payload[0] == _SMALL_MAP + keys else None


def _deeper_than(node: dict[Any, Any] | list[Any], depth: int) -> bool:
    if depth == 0:
        return True
    for value in node.values() if isinstance(node, dict) else node:
        if isinstance(value, (dict, list)) and _deeper_than(value, depth - 1):
            return True
    return False
