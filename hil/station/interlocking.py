"""The interlocking (CBI): it sets, locks and releases routes, and refuses what would be unsafe."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from asi.protocol.messages import ApproachLock, RouteIndication, RouteState
from asi.railway.station import Route, Station
from hil.station.field import CLEAR_DELAY_S, Switches, TrackCircuits
from hil.station.route_table import TRANSITIONS, RouteEvent

MAX_LEASES = 5000  # beyond it, the one that was renewed longest ago is dropped


@dataclass(slots=True, eq=False)
class SetUp:
    """A route that is not idle."""

    route: Route
    train: str
    held: tuple[str, ...]
    state: RouteState = RouteState.IDLE
    next_at: float = 0.0  # when its present switch has moved, or its timed release ends
    throwing: str | None = None
    reached_at: dict[str, float] = field(default_factory=dict)  # when the train was first seen at or beyond a section


class Interlocking:
    def __init__(self, station: Station) -> None:
        self.station = station
        self.switches = Switches(station)
        self.circuits = TrackCircuits()
        self.set_ups: dict[str, SetUp] = {}
        self.shown: dict[str, RouteIndication] = {}  # replaced on each change
        self._leases: dict[str, ApproachLock] = {}

    def order(self, route: Route, train: str, now: float) -> str | None:
        """Start to set a route. Returns why not, if it is refused. Ordering what is set already changes nothing."""
        existing = self.set_ups.get(route.name)
        if existing and existing.train == train and existing.state is not RouteState.RELEASING:
            return None
        if refusal := self.conflict(route, train):
            return refusal
        set_up = self.set_ups[route.name] = SetUp(route, train, route.sections, next_at=now)
        self._fire(set_up, RouteEvent.ORDERED)
        return None

    def conflict(self, route: Route, train: str) -> str | None:
        for other in self.set_ups.values():
            if other.route is route or route.conflicts_with(other.route, other.held, same_train=other.train == train):
                return f"{other.route.name} is {other.state} for {other.train}"
        flanks = [
            route.switch_sections[name] for name, lie in route.switches.items() if self.switches.lies[name] is not lie
        ]
        for section in (*self.station.must_be_clear(route), *flanks):
            if section in self.circuits.occupied:
                return f"{section} is occupied"
        return None

    def cancel(self, route: Route, train: str, now: float) -> str | None:
        set_up = self.set_ups.get(route.name)
        if set_up is None or set_up.train != train or set_up.state is RouteState.RELEASING:
            return None
        if RouteEvent.CANCELLED not in TRANSITIONS[set_up.state]:
            return "the train has entered it"
        lease = self._leases.get(train)
        set_up.next_at = now + max(self.station.rules.timed_release_s, lease.release_s if lease else 0.0)
        self._fire(set_up, RouteEvent.CANCELLED)
        return None

    def lease(self, lease: ApproachLock) -> None:
        old = self._leases.pop(lease.train, lease)
        self._leases[lease.train] = lease if lease.time >= old.time else old
        if len(self._leases) > MAX_LEASES:
            del self._leases[next(iter(self._leases))]

    def locking_blocks(self, train: str, now: float) -> int:
        fixed, lease = self.station.rules.fixed_locking_blocks, self._leases.get(train)
        if lease is None:
            return fixed
        return lease.blocks if now <= lease.valid_until else max(lease.fallback_blocks, fixed)

    def restart(self, now: float) -> None:
        """Every signal drops and the leases are lost. What was locked stays so, under timed release."""
        for set_up in list(self.set_ups.values()):
            self.cancel(set_up.route, set_up.train, now)
        self._leases.clear()

    def step(self, shunted: Iterable[str], now: float) -> None:
        self.circuits.detect(shunted, now)
        self.switches.step(now)
        # Receiving routes first: an exit locks with the way in.
        for set_up in sorted(self.set_ups.values(), key=lambda set_up: not set_up.route.receiving):
            if set_up.state is RouteState.SETTING:
                self._throw_switches(set_up, now)
            if set_up.state is RouteState.OPEN and self._is_approached(set_up, now):
                self._fire(set_up, RouteEvent.APPROACHED)
            entered = any(section in self.circuits.occupied for section in set_up.held)
            if entered and RouteEvent.ENTERED in TRANSITIONS[set_up.state]:
                self._fire(set_up, RouteEvent.ENTERED)
            if set_up.state is RouteState.OCCUPIED:
                self._release_behind(set_up, now)
            elif set_up.state is RouteState.RELEASING and now >= set_up.next_at:
                self._fire(set_up, RouteEvent.TIMED_OUT)

    def _fire(self, set_up: SetUp, event: RouteEvent) -> None:
        set_up.state = TRANSITIONS[set_up.state][event]
        if set_up.state is RouteState.IDLE:
            del self.set_ups[set_up.route.name]
        self._show()

    def _show(self) -> None:
        self.shown = {name: RouteIndication(s.train, s.state, s.held) for name, s in self.set_ups.items()}

    def _throw_switches(self, set_up: SetUp, now: float) -> None:
        """One after another, each starting at the very moment that the one before it ends."""
        switches = self.switches
        for name, lie in set_up.route.switches.items():
            while switches.lies[name] is not lie:
                if switches.lies[name] is None:
                    set_up.next_at = switches.moving_until(name)
                    return
                if set_up.throwing == name:
                    self._fire(set_up, RouteEvent.SWITCH_FAILED)
                    return
                if set_up.route.switch_sections[name] in self.circuits.occupied:
                    set_up.next_at = now
                    return
                set_up.throwing, set_up.next_at = name, switches.throw(name, lie, set_up.next_at)
                switches.step(now)
        if not any(section in self.circuits.occupied for section in self.station.must_be_clear(set_up.route)):
            self._fire(set_up, RouteEvent.SWITCHES_PROVED)

    def _is_approached(self, set_up: SetUp, now: float) -> bool:
        route, occupied = set_up.route, self.circuits.occupied
        if route.receiving:
            approach, blocks = self.station.approaches[route.direction], self.locking_blocks(set_up.train, now)
            return blocks >= approach.count or any(name in occupied for name in approach.names[:blocks])
        way_in = self.station.receiving_route(route.direction, route.track)
        leading = self.set_ups.get(way_in.name) if way_in else None
        committed = (RouteState.LOCKED, RouteState.OCCUPIED, RouteState.RELEASING)
        return route.track in occupied or (leading is not None and leading.state in committed)

    def _release_behind(self, set_up: SetUp, now: float) -> None:
        """A section releases when those before it have, it has been clear a while, and the train shows beyond it."""
        route, occupied = set_up.route, self.circuits.occupied
        path = self.station.must_be_clear(route)
        farthest = max((number for number, section in enumerate(path) if section in occupied), default=-1)
        for section in path[: farthest + 1]:
            set_up.reached_at.setdefault(section, now)
        held = set_up.held
        while held and held[0] != route.track and held[0] not in occupied:
            if path.index(held[0]) >= farthest or now < set_up.reached_at[held[0]] + CLEAR_DELAY_S:
                break
            held = held[1:]
        if held in ((), (route.track,)):
            self._fire(set_up, RouteEvent.CLEARED)
        elif held is not set_up.held:
            set_up.held = held
            self._show()
