"""The one MQTT adapter: a link that waits for its broker, reconnects and resubscribes.

    link = Link(broker, "dau", receive)
    link.subscribe(topic, qos=1)
    run_until_stopped(link.run(), work_that_calls(link.publish))

Each connection has a clean session and a new client, and `publish` refuses while there is none. So nothing that went
stale during an outage is ever sent. Nothing queues on the way in: what `receive` has not had is still in the socket.
"""

import asyncio
import contextlib
import logging
import secrets
import socket
from collections.abc import Callable
from typing import Any

import aiomqtt
import structlog
from aiomqtt.exceptions import MqttConnectError
from paho.mqtt.client import MQTTMessage

from asi.service.address import Broker
from asi.service.packets import Received, Splitter

__all__ = ["MAX_BATCH", "MAX_UNSENT", "Broker", "Link", "Received"]

MAX_BATCH = 1000
MAX_UNSENT = 10_000
READ_BYTES = 2**16
KEEPALIVE_S = 5
TIMEOUT_S = 5.0
FIRST_RETRY_S = 0.1
LONGEST_RETRY_S = 1.0

log = structlog.get_logger()

_SILENT = logging.Logger(__name__, logging.CRITICAL)


class Link:
    """`receive` gets whatever has arrived, in order, at most MAX_BATCH at a time. What it raises ends `run`.

    `on_change` hears True once connected and subscribed, and False when that connection is lost. The retained message
    of the topic `clear_on_death` is emptied when a connection ends, however it ends.
    """

    def __init__(
        self,
        broker: Broker,
        name: str,
        receive: Callable[[list[Received]], None] = lambda batch: None,
        *,
        on_change: Callable[[bool], None] = lambda up: None,
        clear_on_death: str | None = None,
    ) -> None:
        self.broker = broker
        self.ready = asyncio.Event()
        self._name = name
        self._receive = receive
        self._on_change = on_change
        self._will = aiomqtt.Will(clear_on_death, b"", retain=True) if clear_on_death else None
        self._wanted: dict[str, int] = {}
        self._wanted_changed = asyncio.Event()
        self._connection: _Connection | None = None

    def subscribe(self, topic: str, qos: int = 0) -> None:
        """From now on, over every reconnection."""
        self._wanted[topic] = qos
        self._wanted_changed.set()

    def unsubscribe(self, topic: str) -> None:
        self._wanted.pop(topic, None)
        self._wanted_changed.set()

    def publish(self, topic: str, payload: bytes, qos: int = 0, retain: bool = False) -> bool:
        """Send at once. False if it was dropped, because there is no connection or MAX_UNSENT are waiting."""
        return self._connection is not None and self._connection.send(topic, payload, qos, retain)

    async def run(self) -> None:
        """Keep the link up until cancelled."""
        retry_s, last_trouble = FIRST_RETRY_S, None
        while True:
            try:
                await self._connect_and_serve()
            except aiomqtt.MqttError as error:
                if self.ready.is_set():
                    self.ready.clear()
                    log.warning("broker lost", broker=str(self.broker), client=self._name)
                    self._on_change(False)
                    retry_s, last_trouble = FIRST_RETRY_S, None
                elif (trouble := _explain(error)) != last_trouble:
                    log.warning("waiting for broker", broker=str(self.broker), client=self._name, cause=trouble)
                    last_trouble = trouble
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, LONGEST_RETRY_S)

    async def _connect_and_serve(self) -> None:
        connection = _Connection(self.broker, self._name, self._will, self._receive, self._wanted_changed.set)
        subscribed: dict[str, int] = {}
        try:
            await connection.open()
            self._connection = connection
            while True:
                self._wanted_changed.clear()
                connection.raise_if_ended()
                await self._match_subscriptions(connection, subscribed)
                if not self.ready.is_set():
                    self.ready.set()
                    log.info("broker connected", broker=str(self.broker), client=self._name)
                    self._on_change(True)
                await self._wanted_changed.wait()
        finally:
            self._connection = None
            connection.close()

    async def _match_subscriptions(self, connection: "_Connection", subscribed: dict[str, int]) -> None:
        if added := [(topic, qos) for topic, qos in self._wanted.items() if subscribed.get(topic) != qos]:
            for topic in await connection.add_subscriptions(added):
                log.error("the broker refused a subscription; check its ACL", topic=topic)
            subscribed.update(added)
        for topic in subscribed.keys() - self._wanted.keys():
            connection.drop_subscription(topic)
            del subscribed[topic]


class _Connection(aiomqtt.Client):
    """One connection, and the only place that reaches below aiomqtt's public interface.

    aiomqtt spends a task and several turns of the event loop on each message, in either direction. Here a readable
    socket is drained in one callback and a publication is written on the spot.
    """

    def __init__(
        self,
        broker: Broker,
        name: str,
        will: aiomqtt.Will | None,
        receive: Callable[[list[Received]], None],
        on_end: Callable[[], None],
    ) -> None:
        super().__init__(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password,
            tls_context=broker.tls,
            # The embedded broker refuses an identifier with any of + $ # / in it.
            identifier=f"{''.join(c if c.isalnum() else '-' for c in name)}-{secrets.token_hex(4)}",
            will=will,
            keepalive=KEEPALIVE_S,
            timeout=TIMEOUT_S,
            logger=_SILENT,
            max_inflight_messages=0,
            max_queued_outgoing_messages=MAX_UNSENT,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self._will = will
        self._receive = receive
        self._batch: list[Received] = []
        self._splitter = Splitter()
        self._for_paho = bytearray()
        self._more_to_read: asyncio.Handle | None = None
        self._read_socket = self._client._sock_recv
        self._failure: Exception | None = None
        self._disconnected.add_done_callback(lambda _: on_end())
        self._disconnected.add_done_callback(lambda ended: ended.exception())  # or asyncio logs it as unheard
        self._client.disable_logger()
        self._client.on_message = self._collect
        self._client.on_publish = None

    async def open(self) -> None:
        await self._unless_ended(self.__aenter__())
        self.raise_if_ended()
        if (sock := self._client.socket()) is not None:
            self._client.on_socket_register_write = self._write_soon
            self._client._sock_recv = self._feed_paho  # type: ignore[method-assign]
            self._loop.add_reader(sock.fileno(), self._read)

    def close(self) -> None:
        """Say goodbye if the socket takes it at once; a stalled broker must not hold up a shutdown."""
        self._receive = lambda batch: None
        if self._client.is_connected():
            if self._will:  # a broker discards the will of a client that says goodbye
                self.send(self._will.topic, b"", qos=0, retain=True)
            self._client.disconnect()
            self._write()
        self._client._sock_close()
        # A connection attempt may still be running in its thread, and must not call into a loop that has ended.
        self._client.on_socket_open = self._client.on_socket_close = None
        self._client.on_socket_register_write = self._client.on_socket_unregister_write = None

    def raise_if_ended(self) -> None:
        if self._failure:
            raise self._failure
        if self._disconnected.done():
            raise aiomqtt.MqttError(str(self._disconnected.exception() or "disconnected"))

    async def add_subscriptions(self, topics: list[tuple[str, int]]) -> list[str]:
        """Returns the topics that the broker refused."""
        codes = await self._unless_ended(self.subscribe(topics))
        return [topic for (topic, _), code in zip(topics, codes, strict=False) if code.is_failure]

    def drop_subscription(self, topic: str) -> None:
        self._client.unsubscribe(topic)

    def send(self, topic: str, payload: bytes, qos: int, retain: bool) -> bool:
        if len(self._client._out_packet) >= MAX_UNSENT or self._client.publish(topic, payload, qos, retain).rc:
            return False
        self._write()
        return True

    async def _unless_ended(self, call: Any) -> Any:
        """aiomqtt's calls wait out their timeout even when the connection has gone."""
        task = asyncio.ensure_future(call)
        try:
            await asyncio.wait([task, self._disconnected], return_when=asyncio.FIRST_COMPLETED)
            if not task.done():
                self.raise_if_ended()
            return task.result()
        finally:
            task.cancel()

    def _collect(self, client: object, userdata: object, message: MQTTMessage) -> None:
        with contextlib.suppress(UnicodeDecodeError):  # the embedded broker passes on topics that are not UTF-8
            self._batch.append(Received(message.topic, bytes(message.payload), message.retain))

    def _read(self) -> None:
        if self._more_to_read:
            self._more_to_read.cancel()
        batch = self._batch
        try:
            self._fill_batch()
            # What has been taken from the socket already does not make it readable.
            self._more_to_read = self._loop.call_soon(self._read)
        except BlockingIOError:
            pass
        except Exception as error:
            self._end(error)
        if batch and not self._failure:
            self._batch = []
            try:
                self._receive(batch)
            except Exception as error:
                self._failure = error
                self._end(error)

    def _fill_batch(self) -> None:
        """Raises BlockingIOError if there is not that much to read."""
        while True:
            for packet in self._splitter.packets():
                if isinstance(packet, Received):
                    self._batch.append(packet)
                else:
                    self._for_paho += packet
                    while self._for_paho and self._client.socket():
                        self._client.loop_read()
                if len(self._batch) >= MAX_BATCH:
                    return
            if not (data := self._read_socket(READ_BYTES)):
                raise ConnectionError("the broker closed the connection")
            self._splitter.feed(data)

    def _feed_paho(self, bufsize: int) -> bytes:
        if not self._for_paho:
            raise BlockingIOError
        data = bytes(self._for_paho[:bufsize])
        del self._for_paho[:bufsize]
        return data

    def _write_soon(self, *_: object) -> None:
        self._loop.call_soon(self._write)

    def _write(self) -> None:
        try:
            self._client.loop_write()
        except OSError as error:
            self._end(error)
        if self._client.want_write() and (sock := self._client.socket()) is not None:
            self._loop.add_writer(sock.fileno(), self._write)

    def _end(self, error: Exception) -> None:
        if not self._disconnected.done():
            self._disconnected.set_exception(error)


def _explain(error: aiomqtt.MqttError) -> str:
    if isinstance(error, MqttConnectError):
        return f"it refused the connection ({error}); check --username, --password-file and --cert-file"
    if "timed out" in str(error):
        return "no MQTT answer; check the port, mqtt:// against mqtts://, and whether it wants --cert-file"
    return str(error)
