"""What the engine has to say about the event in hand."""

from asi.engine.events import Output
from asi.protocol.messages import Alarm, AlarmCleared


class Outbox:
    """Collects outputs, numbers commands, and says each alarm once until it clears."""

    def __init__(self, sender: str) -> None:
        self.now = 0.0
        self._sender = sender
        self._count = 0
        self._outputs: list[Output] = []
        self._alarms: dict[str | None, dict[str, Alarm]] = {}

    def send(self, output: Output) -> None:
        self._outputs.append(output)

    def take(self) -> list[Output]:
        outputs, self._outputs = self._outputs, []
        return outputs

    def new_id(self) -> str:
        """Unique across restarts through the time in it, and the same on replay."""
        self._count += 1
        return f"{self._sender}-{round(self.now * 1000)}-{self._count}"

    def alarm(self, code: str, train: str | None, text: str) -> None:
        standing = self._alarms.setdefault(train, {})
        if code not in standing:
            standing[code] = Alarm(self.now, code, train, text[:1000])
            self._outputs.append(standing[code])
        elif standing[code].text != text:
            standing[code] = Alarm(standing[code].time, code, train, text[:1000])  # views show the present cause

    def clear(self, code: str, train: str | None) -> None:
        standing = self._alarms.get(train)
        if standing and standing.pop(code, None):
            self._outputs.append(AlarmCleared(self.now, code, train))

    def clear_all(self, train: str) -> None:
        self._outputs += [AlarmCleared(self.now, code, train) for code in self._alarms.pop(train, ())]

    def standing(self) -> tuple[Alarm, ...]:
        return tuple(alarm for standing in self._alarms.values() for alarm in standing.values())
