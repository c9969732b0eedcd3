"""`asi-hil modbus-adapter` and `asi-hil station --modbus`, on real sockets."""

import contextlib
import socket
import struct
import time

import pytest

from tests.support.listener import LINE, listening, publish
from tests.support.programs import BIN, free_port, mosquitto, run, running, wait_for
from tests.support.programs import listening as is_open

TOPIC = f"{LINE}/station/shaoguan"


@pytest.fixture
def broker(tmp_path):
    port = free_port()
    with mosquitto(tmp_path, port):
        yield port


@contextlib.contextmanager
def hil(log, broker, *arguments):
    with (
        log.open("a") as file,
        running(BIN / "asi-hil", *arguments, f"--broker=mqtt://127.0.0.1:{broker}", stderr=file),
    ):
        yield


def ask(port, request):
    """One request by the Modbus specification, owing nothing to pymodbus."""
    with socket.create_connection(("127.0.0.1", port), 60) as connection:
        connection.sendall(struct.pack(">HHHB", 7, 0, len(request) + 1, 1) + request)
        length = struct.unpack(">HHHB", connection.recv(7, socket.MSG_WAITALL))[2]
        return connection.recv(length - 1, socket.MSG_WAITALL)


def test_the_adapter_waits_for_its_plc_carries_an_order_and_outlives_a_restart(tmp_path, broker):
    port, log = free_port(), tmp_path / "adapter.log"

    def station():
        return hil(tmp_path / "station.log", broker, "station", "--modbus", f"127.0.0.1:{port}")

    with (
        listening(broker, f"{TOPIC}/indication") as shown,
        listening(broker, f"{TOPIC}/ack") as acks,
        hil(log, broker, "modbus-adapter", "--plc", f"127.0.0.1:{port}"),
    ):
        wait_for(lambda: "no connection" in log.read_text(), "the adapter to miss its PLC")
        with station():
            wait_for(lambda: shown, "an indication")
            publish(broker, f"{TOPIC}/command", {"kind": "nonsense"})
            order = {"id": "a", "time": time.time(), "train": "G1", "route": "X-IG", "distance_m": 0}
            publish(broker, f"{TOPIC}/command", {"kind": "set_route", **order})
            wait_for(lambda: acks and shown[-1]["routes"], "the route")
            assert [(ack["id"], ack["accepted"]) for ack in acks] == [("a", True)]
            assert ask(port, struct.pack(">BHH", 3, 271, 3)) == b"\x03\x06\x00\x02\x00\x00G1"
            assert ask(port, struct.pack(">BHH", 6, 271, 0)) == b"\x86\x02"  # the PLC's own register
            assert ask(port, struct.pack(">BHH", 4, 271, 1)) == b"\x84\x01"  # input registers
        with station():
            wait_for(lambda: not shown[-1]["routes"], "the new interlocking")


def test_the_plc_of_another_station_is_left_alone(tmp_path, broker):
    port, log = free_port(), tmp_path / "adapter.log"
    with hil(tmp_path / "station.log", broker, "station", "--station", "partitioned", "--modbus", port):
        wait_for(lambda: is_open(port), "the PLC")
        with hil(log, broker, "modbus-adapter", "--plc", f"127.0.0.1:{port}"):
            wait_for(lambda: "check --station" in log.read_text(), "the complaint")


def test_a_port_in_use_is_bad_input(broker):
    done = run("asi-hil", "station", "--modbus", broker, "--broker", f"mqtt://127.0.0.1:{broker}")
    assert done.returncode == 2
    assert done.stderr.startswith(f"error: --modbus: cannot listen on 127.0.0.1:{broker}")
