"""The programs under measurement, and what Linux knows of them."""

import contextlib
import re
import signal
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from asi.inputs.errors import InputError
from asi.service.archive import MB


class Process:
    def __init__(self, name: str, popen: subprocess.Popen[bytes], log: Path) -> None:
        self.name, self._popen, self.log = name, popen, log

    @property
    def cpu_s(self) -> float:
        """User and system time of all its threads."""
        return time.clock_gettime(~self._popen.pid << 3 | 2)  # what clock_getcpuclockid(3) returns

    @property
    def memory_mb(self) -> float:
        return self._status_mb("VmRSS")

    @property
    def peak_memory_mb(self) -> float:
        return self._status_mb("VmHWM")

    @contextlib.contextmanager
    def frozen(self) -> Iterator[None]:
        self._popen.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._popen.send_signal(signal.SIGCONT)

    def require_alive(self) -> None:
        if self._popen.poll() is not None:
            last_words = self.log.read_text(errors="replace").strip().rpartition("\n")[2]
            raise InputError(f"{self.name} ended with {self._popen.returncode} under the bench: {last_words}")

    def _status_mb(self, key: str) -> float:
        self.require_alive()
        return int(re.findall(rf"{key}:\s*(\d+)", Path(f"/proc/{self._popen.pid}/status").read_text())[0]) * 1024 / MB


@contextlib.contextmanager
def started(name: str, log: Path, *command: object) -> Iterator[Process]:
    with log.open("wb") as file, subprocess.Popen(list(map(str, command)), stdout=file, stderr=file) as popen:
        try:
            yield Process(name, popen, log)
        finally:
            popen.kill()
