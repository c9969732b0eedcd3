"""What goes into the engine and what comes out, beyond the messages of the wire."""

from enum import StrEnum

from msgspec import Struct
from msgspec.structs import force_setattr

from asi.protocol.actions import Action
from asi.protocol.codec import Reason
from asi.protocol.messages import (
    Ack,
    Alarm,
    AlarmCleared,
    CancelRoute,
    Command,
    Indication,
    Locking,
    Message,
    SetRoute,
    Status,
    Telemetry,
    Timetable,
    Trigger,
)
from asi.railway.line import Direction, Restriction
from asi.railway.plan import Call


class Settings(Struct, frozen=True, kw_only=True):
    """How the engine decides. The tolerances are assumed; docs/method.md says what rests on each."""

    trigger: Trigger = Trigger.DEADLINE
    locking: Locking = Locking.GUARDED
    interlocking: bool = True  # False: commands go out once and nothing is awaited
    skip_set_switches: bool = True  # the deadline's t_p leaves out switches that already lie right
    margin_s: float = 4.0
    lease_s: float = 20.0
    max_report_age_s: float = 10.0
    clock_tolerance_s: float = 1.0
    speed_tolerance_kmh: float = 2.0
    position_tolerance_m: float = 50.0
    detection_s: float = 3.0  # the longest that a track circuit may miss a train
    brake_loss_per_lease: float = 0.05
    brake_loss_unheard: float = 0.2
    max_trains: int = 5000

    def __post_init__(self) -> None:
        # The engine compares these by identity, and a caller may well pass their names.
        force_setattr(self, "trigger", Trigger(self.trigger))
        force_setattr(self, "locking", Locking(self.locking))


class Stage(StrEnum):
    APPROACHING = "approaching"
    IN_STATION = "in_station"
    LEAVING = "leaving"


class TrainRecord(Message, frozen=True, tag="train"):
    """What must outlive a crash about one train."""

    train: str
    direction: Direction
    stage: Stage
    time: float
    report: Telemetry | None = None
    orders: tuple[SetRoute, ...] = ()
    track: str | None = None
    fallback_blocks: int = 0


class DeskRecord(Message, frozen=True, tag="desk"):
    """The dispatcher's changes."""

    calls: tuple[Call, ...] | None = None
    held: tuple[str, ...] = ()
    automatic: bool = True
    restrictions: tuple[Restriction, ...] = ()
    tracks: dict[str, str] = {}


class CancelsRecord(Message, frozen=True, tag="cancels"):
    """Cancellations that the interlocking has not answered yet."""

    commands: tuple[CancelRoute, ...]


Record = TrainRecord | DeskRecord | CancelsRecord


class Tick(Message, frozen=True, tag="tick"):
    """Time has passed. Send one whenever `Engine.next_wake` comes."""


class Restore(Message, frozen=True, tag="restore"):
    """The journal's records, as the first event after a restart."""

    records: tuple[Record, ...]


class Remember(Message, frozen=True, tag="remember"):
    """Store `record` under `key`, or delete the key if it is None.

    A `durable` one must be in the journal before the outputs that follow it are published.
    """

    key: str
    record: Record | None
    durable: bool = False


class Rejected(Message, frozen=True, tag="rejected"):
    """The report just handled was refused and changed nothing."""

    train: str
    reason: Reason


class Refused(Message, frozen=True, tag="refused"):
    """The dispatcher's action just handled was refused and changed nothing."""

    reason: str


Event = Telemetry | Ack | Indication | Action | Tick | Restore
Output = Command | Alarm | AlarmCleared | Status | Timetable | Remember | Rejected | Refused
