"""An MQTT client that owes nothing to the project's own."""

import contextlib

import msgpack
import paho.mqtt.client as mqtt
from paho.mqtt.publish import single

from tests.support.programs import wait_for

LINE = "asi/v1/jingguang"


@contextlib.contextmanager
def listening(port, topic=f"{LINE}/train/+/telemetry", retained=None):
    """The messages published meanwhile, as a growing list. `retained` maps topics to what is left there first."""
    messages, subscribed = [], []
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: messages.append(msgpack.unpackb(message.payload))
    client.on_subscribe = lambda *_: subscribed.append(True)
    client.connect("127.0.0.1", port)
    for name, message in (retained or {}).items():
        client.publish(name, msgpack.packb(message), retain=True)
    client.subscribe(topic)
    client.loop_start()
    try:
        wait_for(lambda: subscribed, "the subscription")
        yield messages
    finally:
        client.disconnect()
        client.loop_stop()


def publish(port, topic, message, retain=False):
    single(topic, msgpack.packb(message), qos=1, retain=retain, hostname="127.0.0.1", port=port)
