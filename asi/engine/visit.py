"""One train's passage through the station, as the engine knows it."""

import math
from dataclasses import dataclass, field
from enum import Enum, auto

from asi.approach.need import Need
from asi.engine.events import Stage, TrainRecord
from asi.engine.outlook import Outlook
from asi.engine.trust import Trust
from asi.protocol.messages import ApproachLock, Described, SetRoute, Telemetry
from asi.railway.line import KMH_PER_MS, Direction
from asi.railway.plan import Call
from asi.railway.station import Approach, LevelTimes, Route

FRESH_REPORT_S = 5.0


class Phase(Enum):
    WAITING = auto()  # for its trigger, or in the queue
    ORDERED = auto()  # sent, and not yet answered
    SET = auto()
    PASSED = auto()


@dataclass(slots=True, eq=False)
class Movement:
    """One route that a train needs."""

    route: Route
    switch_s: float  # of the switches that must move
    phase: Phase = Phase.WAITING
    due_at: float = math.inf
    trigger: str = ""
    cause: str | None = None  # why it waits although it is due
    manual: bool = False
    order: SetRoute | None = None
    retry_at: float = 0.0
    refusal: str | None = None
    set_at: float = 0.0

    def start_over(self, retry_at: float, refusal: str | None) -> None:
        self.phase, self.order, self.retry_at, self.refusal = Phase.WAITING, None, retry_at, refusal


@dataclass(slots=True)
class Guard:
    """What a train's leases rest on. Both lengths only ever grow during a visit."""

    level: LevelTimes  # the slowest seen: a train that fell back a level may return to it
    need: Need | None  # None while it stems from a doubted report
    ceiling_kmh: float
    fallback_blocks: int
    release_s: float


@dataclass(slots=True, eq=False)
class Visit:
    train: str
    direction: Direction
    approach: Approach | None  # None if no line leads in from that side
    stage: Stage
    opened_at: float
    heard_at: float

    report: Telemetry | None = None  # the last accepted
    basis: Telemetry | None = None  # the last trusted
    outlook: Outlook | None = None  # None without a model for its type and level
    guard: Guard | None = None
    trust: Trust = field(default_factory=Trust)
    described: Described | None = None
    confirmed: bool = False  # its position has matched a block boundary since the last doubt or gap

    ahead: "Visit | None" = None
    call: Call | None = None
    track: str | None = None
    on_track: bool = False
    receiving: Movement | None = None
    departure: Movement | None = None
    lease: ApproachLock | None = None
    fixed_at: float | None = None  # when the fixed rule would have ordered its route
    remember_at: float = 0.0

    @property
    def movements(self) -> tuple[Movement, ...]:
        if self.receiving and self.departure:
            return self.receiving, self.departure
        only = self.receiving or self.departure
        return (only,) if only else ()

    @property
    def through(self) -> bool:
        return self.call is not None and not self.call.stopping

    @property
    def fixed_rule(self) -> str | None:
        """Why the variable rules do not apply, if they do not."""
        if self.trust.doubt:
            return self.trust.doubt.text
        if self.report is None:
            return "it has not been heard"
        return None if self.outlook else "there is no model for its type or level"

    @property
    def believed(self) -> Telemetry | None:
        """The last trusted report. Unlike `basis`, it follows a train that has turned back on its track."""
        return self.report if self.on_track and self.trust.doubt is None else self.basis

    def is_fresh(self, now: float) -> bool:
        return self.basis is not None and self.trust.doubt is None and now - self.basis.time <= FRESH_REPORT_S

    def position_m(self, now: float) -> float | None:
        """The best estimate of the head's km post: dead-reckoned, and kept inside its block while it is unheard."""
        described, approach, report = self.described, self.approach, self.believed
        if self.report and self.report.direction is self.direction and not described:
            report = self.report
        position_m = None
        if report:
            position_m = report.position_m + report.direction.sign * report.speed_kmh / KMH_PER_MS * (now - report.time)
        if not (described and approach and described.block) or self.is_fresh(now):
            return position_m
        near_m, far_m = approach.length_m(described.block - 1), approach.length_m(described.block)
        distance_m = far_m if position_m is None else min(max(approach.distance_m(position_m), near_m), far_m)
        return approach.position_m(distance_m)

    def distance_m(self, now: float) -> float:
        """The best estimate of the distance to the home signal."""
        position_m = self.position_m(now)
        return 0.0 if position_m is None or self.approach is None else self.approach.distance_m(position_m)

    def record(self, now: float) -> TrainRecord:
        orders = tuple(movement.order for movement in self.movements if movement.order)
        fallback_blocks = self.guard.fallback_blocks if self.guard else 0
        return TrainRecord(self.train, self.direction, self.stage, now, self.basis, orders, self.track, fallback_blocks)
