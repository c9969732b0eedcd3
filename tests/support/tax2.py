"""TAX2 frames built byte by byte from the documented layout, without the encoder under test."""

from datetime import datetime
from zoneinfo import ZoneInfo

SHANGHAI = ZoneInfo("Asia/Shanghai")
START_S = 1_797_822_000  # 2026-12-21 11:00:00 in Shanghai
INCREASING = 1 << 22
NEGATIVE = 1 << 23


def frame(time=START_S, speed=300, post=1_982_452 | INCREASING, letters="G", digits=1001, fill=0, at=None):
    """`at` maps an offset to bytes that replace what is there, before the check bytes are worked out."""
    data = bytearray([fill] * 72)
    fields = {
        0: b"\x38\x00\x67",
        6: letters.rjust(4).encode(),
        28: digits.to_bytes(3, "little"),
        32: b"\x39\x30",
        35: _clock(time).to_bytes(4, "little"),
        39: speed.to_bytes(3, "little"),
        47: post.to_bytes(3, "little"),
        56: (digits % 65536).to_bytes(2, "little"),
    }
    for offset, value in [*fields.items(), *(at or {}).items()]:
        data[offset : offset + len(value)] = value
    data[31] = -sum(data[:31]) % 256
    data[71] = -sum(data[32:71]) % 256
    return bytes(data)


def running(second, **fields):
    """The frame of a train at 360 km/h, `second` seconds after START_S."""
    return frame(START_S + second, 360, 1_900_000 + round(100 * second) | INCREASING, **fields)


def _clock(time):
    if time is None:
        return 0
    t = datetime.fromtimestamp(time, SHANGHAI)
    return int(f"{t.year - 2000:06b}{t.month:04b}{t.day:05b}{t.hour:05b}{t.minute:06b}{t.second:06b}", 2)
