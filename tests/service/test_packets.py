"""The splitter, against packets that paho has written."""

import paho.mqtt.client as mqtt
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asi.service.packets import Received, Splitter

PINGRESP = b"\xd0\x00"

topics = st.text(st.characters(exclude_characters="+#\0", exclude_categories=["Cs", "Cc", "Cn"]), min_size=1)
# Around the sizes at which the length takes one more byte.
payloads = st.binary() | (st.integers(100, 140) | st.integers(16_360, 16_390)).map(bytes)
publications = st.tuples(st.builds(Received, topics, payloads, st.booleans()), st.sampled_from([0, 1]))


class Wire:
    def __init__(self):
        self.data = b""

    def send(self, data):
        self.data += data
        return len(data)

    def close(self):
        pass


def packet_of(message, qos):
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client._sock = wire = Wire()
    client.publish(message.topic, message.payload, qos, message.retained)
    return wire.data


def split(*pieces):
    splitter = Splitter()
    return [packet for piece in pieces for packet in splitter.feed(piece) or splitter.packets()]


@given(st.lists(publications, max_size=5), st.sampled_from([1, 2, 3, 7, 100, 2**16]))
def test_packets_come_out_whole_and_in_order_however_the_stream_is_cut(sent, size):
    stream = b"".join(packet_of(message, qos) + PINGRESP for message, qos in sent)
    expected = [packet for message, qos in sent for packet in (packet_of(message, 1) if qos else message, PINGRESP)]
    assert split(*(stream[at : at + size] for at in range(0, len(stream), size))) == expected


def test_a_topic_that_is_not_utf_8_costs_only_its_own_message():
    assert split(b"\x30\x03\x00\x01\xff" + b"\x30\x04\x00\x01ab") == [Received("a", b"b", retained=False)]


@pytest.mark.parametrize("stream", [b"\x30\xff\xff\xff\xff", b"\x30\x03\x00\x02a", b"\x30\x00"])
def test_what_is_no_mqtt_is_an_error(stream):
    with pytest.raises(ValueError, match="packet"):
        split(stream)
