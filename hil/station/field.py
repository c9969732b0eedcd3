"""Outdoor equipment: switch machines and track circuits."""

from collections.abc import Iterable
from dataclasses import dataclass

from asi.railway.station import Lie, Station

CLEAR_DELAY_S = 4.0  # assumed: longer than any brief loss of shunt


@dataclass(frozen=True, slots=True)
class _Throw:
    lie: Lie
    ends_at: float


class Switches:
    """All start normal. A stuck switch runs its motor for the usual time and ends where it began."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self.lies: dict[str, Lie | None] = dict.fromkeys(station.switches, Lie.NORMAL)  # replaced on each change
        self.stuck: set[str] = set()
        self.failed: tuple[str, ...] = ()
        self._throws: dict[str, _Throw] = {}

    def throw(self, name: str, lie: Lie, now: float) -> float:
        """Start a switch that is at rest; returns when it ends."""
        self._throws[name] = _Throw(lie, now + self._station.switches[name].throw_s)
        self.lies = {**self.lies, name: None}
        return self._throws[name].ends_at

    def moving_until(self, name: str) -> float:
        return self._throws[name].ends_at

    def step(self, now: float) -> None:
        for name, throw in list(self._throws.items()):
            if throw.ends_at <= now:
                del self._throws[name]
                stuck = name in self.stuck
                self.lies = {**self.lies, name: throw.lie.opposite if stuck else throw.lie}
                self.failed = (*(other for other in self.failed if other != name), *([name] if stuck else []))


class TrackCircuits:
    """A section shows occupied at once, and clear only after it has been so for a while."""

    def __init__(self) -> None:
        self.occupied: tuple[str, ...] = ()
        self._shunted: frozenset[str] = frozenset()
        self._clear_at: dict[str, float] = {}

    def detect(self, shunted: Iterable[str], now: float) -> None:
        before, self._shunted = self._shunted, frozenset(shunted)
        if self._shunted == before and not self._clear_at:
            return
        self._clear_at.update(dict.fromkeys(before - self._shunted, now + CLEAR_DELAY_S))
        self._clear_at = {name: at for name, at in self._clear_at.items() if at > now and name not in self._shunted}
        self.occupied = tuple(sorted(self._shunted.union(self._clear_at)))
