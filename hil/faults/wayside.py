"""Faults of the links, the interlocking and its outdoor equipment."""

import random
from collections.abc import Sequence

from msgspec.structs import replace

from asi.protocol.lab import Occupancy
from hil.faults import kinds
from hil.faults.schedule import Running, Schedule
from hil.station import MockStation

DROPOUTS_PER_S = 0.15  # of each occupied section, while the fault lasts
MIN_SHUNTED_S = 2.0  # between two dropouts of one section


def link_delay_s(channel: str, faults: Sequence[Running], rng: random.Random) -> float | None:
    """What the faults add to a message on a channel; None if it is lost."""
    delay_s = 0.0
    for running in faults:
        fault = running.event
        if isinstance(fault, kinds.BrokerOutage):
            return None
        if isinstance(fault, kinds.LinkFault) and fault.channel == channel and rng.random() < fault.share:
            if not isinstance(fault, kinds.LinkDelay):
                return None
            delay_s += rng.uniform(0, fault.delay_s)
    return delay_s


def disturb_station(station: MockStation, schedule: Schedule, now: float) -> None:
    if not (schedule.started or schedule.ended):
        return
    for running in schedule.started:
        if isinstance(running.event, kinds.CbiRestart):
            station.restart(now, running.event.duration_s)
    stuck = {running.event.switch for running in schedule.active if isinstance(running.event, kinds.StuckSwitch)}
    station.interlocking.switches.stuck = stuck


class Dropouts:
    """Losses of shunt at one station."""

    def __init__(self, rng: random.Random) -> None:
        self._rng = rng
        self._hidden_until: dict[str, float] = {}

    def hide(self, occupancy: Occupancy, faults: Sequence[Running]) -> Occupancy:
        longest_s = max((r.event.dropout_s for r in faults if isinstance(r.event, kinds.TrackDropout)), default=0)
        if not longest_s:
            return occupancy
        now, hidden_until = occupancy.time, self._hidden_until
        for section in occupancy.occupied:
            if now >= hidden_until.get(section, 0.0) + MIN_SHUNTED_S and self._rng.random() < DROPOUTS_PER_S:
                hidden_until[section] = now + self._rng.randint(1, int(longest_s))
        return replace(occupancy, occupied=tuple(s for s in occupancy.occupied if now >= hidden_until.get(s, 0.0)))
