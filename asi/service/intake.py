"""Which reports reach the engine: retained ones never, a flood only thinly, and under overload the newest."""

from collections.abc import Callable, Iterator

from asi.protocol.codec import MAX_TELEMETRY_BYTES, DecodeError, Reason, decode_telemetry
from asi.protocol.messages import Telemetry
from asi.service.limiter import RateLimiter
from asi.service.mqtt import MAX_BATCH, Received

MAX_REPORTS_PER_S = 200  # of one train
MAX_REPORT_BURST = 1000
MAX_SENDERS = 20_000
MAX_TRAIN_CHARACTERS = 32
OVERLOADED_AFTER_S = 1.0


class Intake:
    """`refuse` hears of every report that is turned away. `now` is any steady clock in real seconds."""

    def __init__(self, refuse: Callable[[Received, Reason, str], None]) -> None:
        self._refuse = refuse
        self._limiter = RateLimiter(MAX_REPORTS_PER_S, MAX_REPORT_BURST, MAX_SENDERS)
        self._held_back: dict[str, Received] = {}
        self._behind_since: float | None = None
        self.overloaded = False

    def thin(self, batch: list[Received], is_report: Callable[[str], object], now: float) -> list[Received]:
        """The batch as it is or, after a lasting backlog, without the reports that a later one follows."""
        if len(batch) < MAX_BATCH:
            self._behind_since = None
        elif self._behind_since is None:
            self._behind_since = now
        self.overloaded = self._behind_since is not None and now - self._behind_since >= OVERLOADED_AFTER_S
        if not self.overloaded:
            return batch
        newest = {message.topic: message for message in batch}
        kept = []
        for message in batch:
            if newest[message.topic] is message or not is_report(message.topic):
                kept.append(message)
            else:
                self._refuse(message, Reason.SUPERSEDED, "the ASi is overloaded, and a newer report was waiting")
        return kept

    def admit(self, message: Received, train: str, now: float) -> Telemetry | None:
        """The report, unless it is refused or held back. Limits come before decoding, so that a flood costs little."""
        if message.retained:
            self._refuse(message, Reason.STALE, "retained by the broker")
        elif len(message.payload) > MAX_TELEMETRY_BYTES:
            self._refuse(message, Reason.TOO_LARGE, f"over the limit of {MAX_TELEMETRY_BYTES} bytes")
        elif len(train) > MAX_TRAIN_CHARACTERS:
            self._refuse(message, Reason.WRONG_TOPIC, "the topic holds no train number")
        else:
            if older := self._held_back.pop(train, None):
                self._refuse(older, Reason.RATE_LIMITED, f"over {MAX_REPORTS_PER_S} reports a second")
            if self._limiter.allows(train, now):
                return self._decode(message, train)
            self._held_back[train] = message
        return None

    def release(self) -> Iterator[Telemetry]:
        """The newest report of each train that is over its rate, so that the last word of a burst is heard."""
        held_back, self._held_back = self._held_back, {}
        for train, message in held_back.items():
            if report := self._decode(message, train):
                yield report

    def _decode(self, message: Received, train: str) -> Telemetry | None:
        try:
            return decode_telemetry(message.payload, train)
        except DecodeError as error:
            self._refuse(message, error.reason, str(error))
            return None
