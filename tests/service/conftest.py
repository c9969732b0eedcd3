import pytest

from tests.support.programs import free_port, mosquitto
from tests.support.service import Peer


@pytest.fixture
def port(tmp_path):
    """Of a running Mosquitto."""
    port = free_port()
    with mosquitto(tmp_path, port, "allow_anonymous true\nmax_queued_messages 100000\n"):
        yield port


@pytest.fixture
def peer(port):
    with Peer(port) as peer:
        yield peer
