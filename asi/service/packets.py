"""Cutting a broker's byte stream into MQTT 3.1.1 packets.

paho takes longer to read a message than Mosquitto takes to pass one on, so a single flooding sender would push every
other train's reports out of the broker's queue. QoS 0 publications need no answer and hold no state, and are read
here. Every other packet is still paho's.
"""

from collections.abc import Iterator
from typing import NamedTuple

_PUBLISH_QOS_0 = 0x30
_RETAIN = 0x01
_MORE_LENGTH = 0x80
_MAX_HEADER_BYTES = 5


class Received(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class Splitter:
    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> None:
        self._buffer += data

    def packets(self) -> Iterator[Received | bytes]:
        """Those that are whole: a QoS 0 publication as a message, any other as it came. ValueError if it is no MQTT."""
        buffer = self._buffer
        while bounds := _body_bounds(buffer):
            start, end = bounds
            packet = bytes(buffer[:end])
            del buffer[:end]
            if packet[0] & ~_RETAIN != _PUBLISH_QOS_0:
                yield packet
                continue
            topic_end = start + 2 + int.from_bytes(packet[start : start + 2])
            if topic_end > end:
                raise ValueError("a topic is longer than its packet")
            try:
                topic = packet[start + 2 : topic_end].decode()
            except UnicodeDecodeError:
                continue  # the embedded broker passes on topics that are not UTF-8
            yield Received(topic, packet[topic_end:], packet[0] != _PUBLISH_QOS_0)


def _body_bounds(buffer: bytearray) -> tuple[int, int] | None:
    """Of the first packet, once all of it is there. Its length comes in groups of seven bits, the lowest first."""
    length = 0
    for place, byte in enumerate(buffer[1:_MAX_HEADER_BYTES]):
        length |= (byte & ~_MORE_LENGTH) << 7 * place
        if byte < _MORE_LENGTH:
            start = place + 2
            return (start, start + length) if start + length <= len(buffer) else None
    if len(buffer) >= _MAX_HEADER_BYTES:
        raise ValueError("a packet's length does not end")
    return None
