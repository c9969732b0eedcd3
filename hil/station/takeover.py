"""The CTC's own route setting, for when the ASi falls silent."""

from collections.abc import Iterable

from asi.engine import Engine, Settings
from asi.engine.events import DeskRecord, Event, Restore, Tick
from asi.protocol.messages import Ack, CancelRoute, Indication, Locking, SetRoute, Status, Timetable, Trigger
from asi.railway.plan import Call
from asi.railway.station import Station

SILENCE_S = 8.0  # four heartbeats

_SENDER = "ctc"


def ordered_by_ctc(order: SetRoute) -> bool:
    return order.id.startswith(f"{_SENDER}-")


class Takeover:
    """Today's practice is the engine under the fixed rule with no telemetry, so that is what takes over."""

    def __init__(self, station: Station, plan: Iterable[Call] | None) -> None:
        self._station = station
        self._plan = None if plan is None else tuple(plan)
        self._plan_time = 0.0
        self._status: Status | None = None
        self._asi_in_control_at: float | None = None
        self._engine: Engine | None = None

    @property
    def active(self) -> bool:
        return self._engine is not None

    def hear(self, message: Status | Timetable, now: float) -> None:
        if isinstance(message, Timetable):
            if message.time >= self._plan_time:
                self._plan, self._plan_time, self._engine = message.calls, message.time, None
        elif now - message.time <= SILENCE_S and (self._status is None or message.time >= self._status.time):
            desk_changed = self._status is None or _desk(message) != _desk(self._status)
            self._status = message
            if message.in_control:
                self._asi_in_control_at = now
            if message.in_control or desk_changed:
                self._engine = None

    def is_due(self, now: float) -> bool:
        """Whether it must start now, and so needs an indication."""
        if self._asi_in_control_at is None:
            self._asi_in_control_at = now
        if self._engine or now - self._asi_in_control_at <= SILENCE_S:
            return False
        settings = Settings(trigger=Trigger.FIXED, locking=Locking.FIXED)
        self._engine = Engine(self._station, {}, settings, self._plan, sender=_SENDER)
        self._engine.handle(Restore((_desk(self._status),) if self._status else ()), now)
        return True

    def decide(self, news: Iterable[Ack | Indication], now: float) -> list[SetRoute | CancelRoute]:
        """Its leases are left out: the interlocking falls back by itself, and may know of weaker brakes."""
        if self._engine is None:
            return []
        events: list[Event] = [*news, Tick()]
        outputs = [output for event in events for output in self._engine.handle(event, now)]
        return [output for output in outputs if isinstance(output, SetRoute | CancelRoute)]


def _desk(status: Status) -> DeskRecord:
    return DeskRecord(held=status.held, automatic=status.automatic, tracks=status.tracks)
