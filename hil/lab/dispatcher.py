"""The lab's dispatcher: it gives an ASi the trains' plan and a scenario's actions, whenever that ASi is there."""

import math
from collections import deque
from collections.abc import Callable, Iterable

from asi.protocol.actions import Action, Cancel, Hold, Lift, Release, Restrict, SetAutomatic, SetPlan
from asi.protocol.messages import Status, Timetable
from asi.railway.plan import MAX_CALLS, Call

ASI_PRESENT_S = 4.0  # after a heartbeat
MAX_WAITING_ACTIONS = 10_000


class Dispatcher:
    """`send` returns False if the action did not go out. Calls for other trains stay in the ASi's plan."""

    def __init__(self, send: Callable[[Action], bool]) -> None:
        self._heard_at = -math.inf
        self._send = send
        self._calls: dict[str, Call] = {}
        self._unconfirmed: dict[str, Call] = {}
        self._in_force: tuple[Call, ...] = ()
        self._plan_due = False
        self._actions: deque[Action] = deque(maxlen=MAX_WAITING_ACTIONS)
        self._undoing: dict[Action, None] = {}

    @property
    def plan_in_force(self) -> bool:
        return not self._unconfirmed

    def plan(self, calls: Iterable[Call]) -> None:
        for call in calls:
            self._calls[call.train] = self._unconfirmed[call.train] = call
            self._plan_due = True

    def drop(self, train: str) -> None:
        """The train has left the line."""
        self._calls.pop(train, None)
        self._unconfirmed.pop(train, None)

    def hear(self, message: Status | Timetable | None) -> None:
        """None: the ASi has emptied its timetable, because it started with no plan."""
        if isinstance(message, Status):
            self._heard_at, self._plan_due = message.time, True
        elif message is None:
            self._in_force, self._unconfirmed = (), dict(self._calls)
        else:
            self._in_force, confirmed = message.calls, set(message.calls)
            self._unconfirmed = {train: call for train, call in self._unconfirmed.items() if call not in confirmed}

    def hears_asi(self, now: float) -> bool:
        return abs(now - self._heard_at) <= ASI_PRESENT_S

    def lose_asi(self) -> None:
        self._heard_at = -math.inf

    def step(self, actions: Iterable[Action], now: float) -> None:
        self._actions += actions
        if not self.hears_asi(now):
            return
        if self._plan_due and self._unconfirmed:
            kept = [call for call in self._in_force if call.train not in self._unconfirmed]
            self._plan_due = not self._send(SetPlan((*kept, *self._unconfirmed.values())[-MAX_CALLS:]))
        while self._actions and self._send(self._actions[0]):
            self._note(self._actions.popleft())

    def withdraw(self) -> None:
        """An ASi that runs on must not keep the restrictions and holds of a scenario that has ended."""
        for action in self._undoing:
            self._send(action)

    def _note(self, action: Action) -> None:
        match action:
            case Restrict():
                self._undoing[Lift(action.restriction.name)] = None
            case Hold() | Cancel():
                self._undoing[Release(action.train)] = None
            case SetAutomatic(on=False):
                self._undoing[SetAutomatic(on=True)] = None
            case Lift() | Release() | SetAutomatic():
                self._undoing.pop(action, None)
