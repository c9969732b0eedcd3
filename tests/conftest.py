import pytest
from hypothesis import HealthCheck, settings

from tests.support.programs import free_port, mosquitto
from tests.support.service import Peer

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=60,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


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
