"""A train's TAX2 box, DAU and radio, with what can go wrong in each."""

import random
from collections.abc import Sequence
from datetime import tzinfo
from typing import NamedTuple

from asi.protocol.codec import encode
from asi.protocol.messages import Telemetry
from hil.faults import kinds
from hil.faults.schedule import Running
from onboard_emulator.dau import Dau, DauSettings
from onboard_emulator.radio import Radio, RadioSettings
from onboard_emulator.tax2_unit import Tax2Unit
from onboard_emulator.train import Train

MAX_CORRUPT_BYTES = 4


class Transmission(NamedTuple):
    """A report on its way to the broker. A corrupted one is bytes."""

    delay_s: float
    train: str  # of its topic
    report: Telemetry | bytes


class Onboard:
    def __init__(self, train: Train, radio: RadioSettings, zone: tzinfo, rng: random.Random) -> None:
        settings = train.settings
        self.train = train
        self.radio_cut = False
        self._rng = rng
        self._unit = Tax2Unit(settings.train, train.state.train_type, zone)
        self._dau = Dau(DauSettings(settings.type, settings.braking_ratio, settings.ctcs_level, settings.max_speed_kmh))
        self._radio = Radio(radio, rng)
        self._frozen: tuple[float, float] | None = None
        self._ratio_before_loss: dict[Running, float] = {}

    def transmit(self, now: float, faults: Sequence[Running]) -> list[Transmission]:
        """Apply the faults that are at work on this train, and report its state."""
        state, dau = self.train.state, self._dau
        speed_kmh, position_m, clock_s, number = state.speed_kmh, state.position_m, now, state.train
        frozen = None
        for running in faults:
            match fault := running.event:
                case kinds.BrakeLoss():
                    self._lose_brakes(running, fault, now)
                case kinds.LevelFallback():
                    state.ctcs_level = fault.ctcs_level
                case kinds.PositionJump():
                    position_m += fault.offset_m * state.direction.sign
                case kinds.FrozenSensor():
                    frozen = self._frozen or (speed_kmh, position_m)
                    speed_kmh, position_m = frozen[0] if fault.speed_too else speed_kmh, frozen[1]
                case kinds.ClockSkew():
                    clock_s += fault.offset_s * running.progress(now)
                case kinds.ClockJump():
                    clock_s += fault.offset_s
                case kinds.NumberChange() | kinds.NumberReuse():
                    number = fault.number
        self._frozen = frozen
        if any(isinstance(running.event, kinds.DauRestart) for running in faults):
            dau.restart()
            return []
        settings = dau.settings
        settings.train, settings.braking_ratio, settings.ctcs_level = number, state.braking_ratio, state.ctcs_level
        reports = dau.feed(self._unit.frame(now, speed_kmh, position_m, state.direction), clock_s)
        delay_s = self._radio.delay_s(state.position_m)
        if delay_s is None or self.radio_cut:
            return []
        sent = [Transmission(delay_s, number, report) for report in reports]
        for running in faults:
            sent = [changed for transmission in sent for changed in self._disturb(transmission, running.event)]
        return sent

    def _lose_brakes(self, running: Running, fault: kinds.BrakeLoss, now: float) -> None:
        state = self.train.state
        before = self._ratio_before_loss.setdefault(running, state.braking_ratio)
        ratio = before + (fault.braking_ratio - before) * running.progress(now + 1)
        state.braking_ratio = max(round(ratio, 2), min(fault.braking_ratio, before))

    def _disturb(self, sent: Transmission, fault: kinds.Timed) -> list[Transmission]:
        rng = self._rng
        match fault:
            case kinds.RadioSilence():
                return []
            case kinds.ReportLoss() if rng.random() < fault.share:
                return []
            case kinds.ReportDelay():
                return [sent._replace(delay_s=sent.delay_s + fault.delay_s)]
            case kinds.ReportReorder():
                return [sent._replace(delay_s=sent.delay_s + rng.uniform(0, fault.jitter_s))]
            case kinds.ReportDuplicate() if rng.random() < fault.share:
                return [sent, sent._replace(delay_s=sent.delay_s + rng.uniform(0, 3))]
            case kinds.ReportCorrupt() if isinstance(sent.report, Telemetry) and rng.random() < fault.share:
                payload, size = bytearray(encode(sent.report)), rng.randint(1, MAX_CORRUPT_BYTES)
                start = rng.randrange(len(payload) - size + 1)
                payload[start : start + size] = rng.randbytes(size)
                return [sent._replace(report=bytes(payload))]
        return [sent]
