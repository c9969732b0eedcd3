"""Promises 3 and 5: was each route built in time, and set once? And for how long was it held?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from asi.protocol.messages import RouteState, SetRoute
from asi.railway.station import Lie, Route, Station
from hil.referee.findings import Cause, Finding, Passage, Verdict
from hil.referee.safety import Lies, Routes
from hil.referee.stopping import true_need_m
from onboard_emulator.dynamics import TrueState

RECOVERY_S = 15.0  # a cause still counts this long after it ends: a retry, an answer and a track circuit's delay
_MOVES_NEED = (Cause.BRAKES, Cause.RESTRICTION)  # these make a route late even after it is ordered


@dataclass(slots=True)
class _Trip:
    state: TrueState
    way_in: Passage
    way_out: Passage
    noted_at: dict[Cause, float]
    noted_before_order: dict[bool, dict[Cause, float]]  # by whether the route is the receiving one


class Punctuality:
    def __init__(self, station: Station, verdict: Verdict) -> None:
        self.station, self.verdict = station, verdict
        self._trips: dict[str, _Trip] = {}
        self._gone: set[str] = set()
        self._noted_at: dict[Cause, float] = {}
        self._section_used: dict[str, tuple[float, str]] = {}  # when last, and by which train
        self._switch_held: dict[tuple[str, Lie], tuple[float, str]] = {}
        self._switch_failed_at: dict[str, float] = {}

    def note(self, cause: Cause, now: float, train: str | None) -> None:
        if train is None:
            self._noted_at[cause] = now
        elif train in self._trips:
            self._trips[train].noted_at[cause] = now

    def note_failed_switch(self, switch: str, now: float) -> None:
        self._switch_failed_at[switch] = now

    def ordered(self, now: float, order: SetRoute, lies: Lies) -> None:
        """The interlocking has begun to set a route; `lies` are the switches as it found them."""
        trip, route = self._trips.get(order.train), self.station.routes[order.route]
        passage = None if trip is None else trip.way_in if route.receiving else trip.way_out
        if trip is None or passage is None or passage.passed_at is not None:
            if trip or order.train in self._gone:
                text = f"{route.name} was set again after the train had passed"
                self.verdict.breaches.append(Finding(now, "set_twice", order.train, text))
            return
        level = self.station.levels.get(trip.state.ctcs_level)
        moved_s = sum(self.station.switches[n].throw_s for n, lie in route.switches.items() if lies.get(n) is not lie)
        passage.route, passage.ordered_at = route.name, order.time
        passage.ordered_m = route.distance_m(trip.state.position_m)
        passage.build_s = (level.build_s if level else max(t.build_s for t in self.station.levels.values())) + moved_s
        trip.noted_before_order[route.receiving] = self._causes(trip, route)

    def observe(self, now: float, trains: Sequence[TrueState], routes: Routes) -> list[tuple[TrueState, Route]]:
        """Returns the trains that have just passed a signal, each with the route that it took."""
        passing = []
        for state in trains:
            trip = self._trips.get(state.train)
            if trip is None or trip.state is not state:
                trip = self._begin(state)
            if trip.way_in.passed_at is None:
                self._approach(trip, trains, routes, now)
                if state.way_in:
                    trip.way_in.passed_at = now
                    passing.append((state, state.way_in))
            if trip.way_out.passed_at is None:
                self._leave(trip, routes, now)
                if state.way_out:
                    trip.way_out.passed_at = now
                    passing.append((state, state.way_out))
            if state.way_in:
                self._section_used.update(dict.fromkeys(state.sections, (now, state.train)))
        if len(self._trips) > len(trains):
            here = {state.train for state in trains}
            self._gone.update(self._trips.keys() - here)
            self._trips = {train: trip for train, trip in self._trips.items() if train in here}
        return passing

    def note_use(self, now: float, routes: Routes) -> None:
        """Call it after the orders of this step, so that a route does not hide the one that it waited for."""
        for name, shown in routes.items():
            route = self.station.routes[name]
            self._section_used.update(dict.fromkeys(shown.sections, (now, shown.train)))
            if shown.state is RouteState.RELEASING:
                self.note(Cause.RELEASE, now, shown.train)  # it cannot be set again, even for its own train
            held = (switch for switch in route.switches.items() if route.holds_switch(switch[0], shown.sections))
            self._switch_held.update(dict.fromkeys(held, (now, shown.train)))
            if not route.receiving and shown.state is not RouteState.OCCUPIED:
                self._section_used[route.track] = (now, shown.train)

    def _begin(self, state: TrueState) -> _Trip:
        trip = _Trip(state, Passage(state.train, receiving=True), Passage(state.train, receiving=False), {}, {})
        self._trips[state.train] = trip
        self._gone.discard(state.train)
        self.verdict.passages += [trip.way_in, trip.way_out]
        return trip

    def _approach(self, trip: _Trip, trains: Sequence[TrueState], routes: Routes, now: float) -> None:
        state, passage = trip.state, trip.way_in
        approach = self.station.approaches[state.direction]
        distance_m = approach.distance_m(state.position_m)
        if passage.built_at is None and any(
            other.way_in is None
            and other.direction is state.direction
            and approach.distance_m(other.position_m) < distance_m
            for other in trains
        ):
            trip.noted_at[Cause.MOVEMENT] = now
        passage.checked |= state.checked_by == approach.signal
        self._time(trip, passage, state.cab_way_in, approach.origin_m, routes, now)

    def _leave(self, trip: _Trip, routes: Routes, now: float) -> None:
        state, way_in = trip.state, trip.state.way_in or trip.state.cab_way_in
        if way_in is None:
            return
        if not state.through:
            if state.cab_way_out and trip.way_out.built_at is None:
                trip.way_out.built_at = now
            return
        trip.way_out.checked |= state.checked_by not in (None, "block")
        self._time(trip, trip.way_out, state.cab_way_out, way_in.end_m, routes, now)

    def _time(
        self, trip: _Trip, passage: Passage, in_cab: Route | None, signal_m: float, routes: Routes, now: float
    ) -> None:
        state = trip.state
        distance_m = (signal_m - state.position_m) * state.direction.sign
        if passage.within_at is None and distance_m <= true_need_m(self.station, state, signal_m):
            passage.within_at = now
        shown = routes.get(passage.route or "")
        if passage.locked_m is None and shown and shown.state is RouteState.LOCKED:
            passage.locked_m = distance_m
        if passage.built_at is None and in_cab:
            passage.built_at = now
            if passage.within_at is not None and passage.late_s:
                passage.cause = self._blame(trip, passage, passage.within_at)

    def _causes(self, trip: _Trip, route: Route) -> dict[Cause, float]:
        """When each cause last stood in this route's way."""
        noted_at = dict(self._noted_at)
        times = list(trip.noted_at.items())
        uses = [self._section_used.get(section) for section in self.station.must_be_clear(route)]
        uses += [self._switch_held.get((switch, lie.opposite)) for switch, lie in route.switches.items()]
        times += [(Cause.MOVEMENT, used_at) for used_at, train in filter(None, uses) if train != trip.state.train]
        times += [(Cause.SWITCH, at) for switch, at in self._switch_failed_at.items() if switch in route.switches]
        if not route.receiving:
            times += trip.noted_before_order.get(True, {}).items()  # an exit waits for the way in
        for cause, at in times:
            noted_at[cause] = max(at, noted_at.get(cause, -math.inf))
        return noted_at

    def _blame(self, trip: _Trip, passage: Passage, within_at: float) -> Cause | None:
        """The last cause that was at work when the order had to go out, or later."""
        noted_at = dict(trip.noted_before_order.get(passage.receiving, {}))
        for notes in (self._noted_at, trip.noted_at):
            noted_at.update({cause: at for cause, at in notes.items() if cause in _MOVES_NEED})
        cause = max(noted_at, key=noted_at.__getitem__, default=None)
        return cause if cause and noted_at[cause] >= within_at - passage.build_s - RECOVERY_S else None
