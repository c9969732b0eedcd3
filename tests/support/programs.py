"""Real programs for tests: found or skipped, started on free loopback ports, and always stopped."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from asi.service.address import free_port as free_port

BIN = Path(sys.executable).parent
ROOT = Path(__file__).parents[2]


def require(program):
    """A system program's path. Missing, it skips the test on a user's machine and fails it in CI."""
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin:/usr/local/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition, what, timeout_s=60):
    """The first true value of `condition`. The timeout only ends a hung test; it measures nothing."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def run(program, *args, **options):
    """Run one of the project's commands to its end."""
    return subprocess.run([BIN / program, *map(str, args)], capture_output=True, text=True, timeout=170, **options)


def run_json(program, *args, exits=0, **options):
    done = run(program, *args, "--json", **options)
    assert done.returncode == exits, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def mosquitto(folder, port, config="allow_anonymous true\n"):
    path = folder / f"mosquitto-{port}.conf"
    path.write_text(f"listener {port} 127.0.0.1\nset_tcp_nodelay true\n{config}")
    with running(require("mosquitto"), "-c", path, stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: listening(port), "Mosquitto")
        yield process
