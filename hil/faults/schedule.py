"""Which faults and dispatcher's actions are at work now."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from hil.faults.kinds import Lasting, Moment, Timed


@dataclass(frozen=True, slots=True)
class Running:
    event: Timed
    since: float
    until: float

    def progress(self, now: float) -> float:
        return min((now - self.since) / (self.until - self.since), 1.0) if self.until > self.since else 1.0


class Schedule:
    def __init__(self, events: Iterable[Timed], instant: Callable[[Moment], float]) -> None:
        self._pending = sorted(((instant(event.at), event) for event in events), key=lambda entry: entry[0])
        self.active: list[Running] = []
        self.started: list[Running] = []  # in the last step
        self.ended: list[Running] = []

    def step(self, now: float, distance_m: Callable[[str], float | None]) -> None:
        """An event lasts for one step at least."""
        self.ended = [running for running in self.active if running.until <= now]
        if self.ended:
            self.active = [running for running in self.active if running.until > now]
        self.started = []
        for entry in list(self._pending) if self._pending and self._pending[0][0] <= now else ():
            at, event = entry
            if at > now:
                break
            if event.at_m is not None and event.train is not None:
                train_m = distance_m(event.train)
                if train_m is None or train_m > event.at_m:
                    continue
            self._pending.remove(entry)
            self.started.append(Running(event, now, now + (event.duration_s if isinstance(event, Lasting) else 0.0)))
        self.active += self.started
