"""A broker for when the user has none: on loopback, without passwords, gone when this process is."""

import contextlib
from collections.abc import Iterator

import iotcore

from asi.inputs.errors import InputError
from asi.protocol.codec import MAX_PAYLOAD_BYTES
from asi.service.address import LOOPBACK, Broker, cause_of, free_port

_STARTUP_S = 60.0


@contextlib.contextmanager
def embedded_broker(port: int) -> Iterator[Broker]:
    """Port 0 takes a free one. The broker is a child process that ends when its pipe to us closes, even by kill -9."""
    port = _free(port)
    # Above our own limit, so that an oversized payload is refused and counted by its receiver.
    child = iotcore.Broker(port, LOOPBACK, max_payload_size=2 * MAX_PAYLOAD_BYTES)
    try:
        try:
            child.start(_STARTUP_S)
        except (OSError, RuntimeError) as error:
            raise InputError(f"the embedded broker did not start on {LOOPBACK}:{port}: {error}") from None
        yield Broker(LOOPBACK, port)
    finally:
        child.stop()


def _free(port: int) -> int:
    try:
        return free_port(port)
    except OSError as error:
        raise InputError(
            f"the embedded broker cannot listen on {LOOPBACK}:{port}: {cause_of(error)}. Choose another port with "
            f"--broker-port or, if that is a broker, use it with --broker mqtt://{LOOPBACK}:{port}"
        ) from None
