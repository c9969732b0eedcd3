"""The DAU as a program: it listens to a port and publishes what is news."""

import asyncio
import time
from collections import Counter

import structlog

from asi.protocol.messages import Telemetry
from asi.railway.line import format_km_post
from onboard_emulator.dau import Dau, Withheld
from onboard_emulator.port import MAX_READ_BYTES, Port
from onboard_emulator.settings_file import SettingsFile
from onboard_emulator.uplink import Uplink

MAX_STALL_S = 0.5  # between two reads; after a longer pause, what waits in the port is of unknown age
BACKLOG_S = 0.5  # a device server may greet a new connection with all that it has stored
QUIET_S = 0.4  # a frame takes 25 ms, but a device server may pass it on in pieces
REDIAL_AFTER_S = 30.0  # a device server that lost power closes no connection
REVIEW_S = 5.0

_CAUSES = {
    Withheld.REPEATED: "the box repeats one frame",
    Withheld.LATE: "frames arrive late by the box's own clock",
    Withheld.NO_POSITION: "the box does not know its km post",
    Withheld.NO_NUMBER: "the box has no train number; set one, or use --train",
    Withheld.TOO_FAST: "the box gives an impossible speed",
}

log = structlog.get_logger()


class DauService:
    def __init__(self, port: Port, dau: Dau, uplink: Uplink, settings_file: SettingsFile | None = None) -> None:
        self._port = port
        self._dau = dau
        self._uplink = uplink
        self._settings_file = settings_file
        self._dropped: Counter[str] = Counter()
        self._backlog_until_s = 0.0
        self._reports = 0
        self._reporting: str | None = None

    async def run(self) -> None:
        log.info("DAU started", port=self._port.url, settings=str(self._dau.settings))
        await self._uplink.wait_for_clock()
        review = asyncio.create_task(self._explain_silences())
        try:
            await self._listen()
        finally:
            review.cancel()
            await self._port.close()
            log.info("DAU stopped", **self._counts())

    async def _listen(self) -> None:
        # The wall clock, because the monotonic one stands still while the machine is suspended.
        last_read_s = last_data_s = time.time()
        listening = False
        while True:
            data = await self._port.read()
            now, wall_s = self._uplink.clock.now(), time.time()
            since_read_s, last_read_s = abs(wall_s - last_read_s), wall_s
            if data is None or not listening:
                self._interrupt()
                listening, last_data_s = data is not None, wall_s
            elif since_read_s > MAX_STALL_S:
                log.warning("stalled; dropping what waits in the port", seconds=round(since_read_s, 1))
                await self._port.discard_input()
                listening = False
            elif data:
                last_data_s = wall_s
                self._take(data, now)
            elif wall_s - last_data_s > REDIAL_AFTER_S and self._port.over_network:
                await self._port.close()
                listening = False
            elif wall_s - last_data_s > QUIET_S:
                self._dau.hear_silence()

    def _interrupt(self) -> None:
        self._dau.interrupt()
        self._backlog_until_s = time.monotonic() + BACKLOG_S

    def _take(self, data: bytes, now: float) -> None:
        settings = self._settings_file.current() if self._settings_file else self._dau.settings
        self._dau.settings = settings or self._dau.settings
        reports = self._dau.feed(data, now)
        self._reports += len(reports)
        if settings is None:
            self._dropped["bad_settings"] += len(reports)
        elif time.monotonic() < self._backlog_until_s or len(data) >= MAX_READ_BYTES:
            self._dropped["backlog"] += len(reports)
        elif reports:
            # Frames that come in one read have waited somewhere, and only the last can be of this moment.
            self._dropped["backlog"] += len(reports) - 1
            self._announce(reports[-1])
            self._uplink.send(reports[-1])

    def _announce(self, report: Telemetry) -> None:
        values = {"train": report.train, "speed_kmh": report.speed_kmh, "km_post": format_km_post(report.position_m)}
        if report.train == self._reporting:
            log.debug("report", seq=report.seq, **values)
            return
        self._reporting = report.train
        log.info("reporting", direction=report.direction.value, **values)
        if (frame := self._dau.last_frame) and frame.against_its_number:
            log.warning("odd numbers usually run down and even ones up", train=frame.train)

    async def _explain_silences(self) -> None:
        """Say why there are no reports, once per cause."""
        said = None
        while True:
            reports, withheld = self._reports, self._dau.withheld.copy()
            discarded_bytes = self._dau.decoder.discarded_bytes
            await asyncio.sleep(REVIEW_S)
            if self._reports > reports:
                said = None
                continue
            if causes := [_CAUSES[why] for why, _ in (self._dau.withheld - withheld).most_common() if why in _CAUSES]:
                cause = causes[0]
            elif self._dau.decoder.discarded_bytes > discarded_bytes:
                cause = "bytes arrive but no frames; check --baud, --parity and whether A and B are swapped"
            else:
                cause = "no frames arrive"
            if cause != said:
                log.warning("no reports", cause=cause)
                said, self._reporting = cause, None

    def _counts(self) -> dict[str, int]:
        decoder = self._dau.decoder
        return {
            "frames": decoder.frames,
            **self._uplink.counts,
            "discarded_bytes": decoder.discarded_bytes,
            **{str(why): count for why, count in [*decoder.discards.items(), *self._dau.withheld.items()]},
            **+self._dropped,
        }
