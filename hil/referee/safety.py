"""Promises 1 and 2, and the rules of the plan that go with them."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from asi.protocol.messages import RouteIndication, RouteState
from asi.railway.station import Lie, Route, Station
from hil.referee.findings import Finding, Verdict
from hil.referee.stopping import true_need_m
from onboard_emulator.dynamics import TrueState

Routes = Mapping[str, RouteIndication]
Lies = Mapping[str, Lie | None]

MAX_FINDINGS = 1000
_PROVED = (RouteState.OPEN, RouteState.LOCKED, RouteState.RELEASING, RouteState.OCCUPIED)


class Safety:
    def __init__(self, station: Station, verdict: Verdict) -> None:
        self.station, self.verdict = station, verdict
        self.out_of_gauge: set[str] = set()
        self._routes: Routes = {}
        self._lies: Lies = {}
        self._closed_at: dict[str, float] = {}
        self._found: set[tuple[str, str | None, str]] = set()
        self._now = 0.0

    def observe(self, now: float, trains: Sequence[TrueState], routes: Routes, lies: Lies) -> None:
        self._now = now
        if lies is not self._lies:
            self._check_throws(trains, lies)
        if routes is not self._routes or lies is not self._lies:
            self._check_routes(routes, lies)
        self._routes, self._lies = routes, lies
        for state in trains:
            self._check_locks(state)
            if state.way_in:
                self._check_release(state)
        if len(trains) > 1:
            self._check_meetings(trains)

    def check_passing(self, now: float, state: TrueState, route: Route) -> None:
        """A train has just passed a signal. Call it before `observe`, while the routes are as the train met them."""
        self._now, shown = now, self._routes.get(route.name)
        if shown is None or shown.state in (RouteState.SETTING, RouteState.OCCUPIED):
            self._hazard("signal_passed_at_danger", state.train, f"it passed {route.signal} with no route")
        elif shown.train != state.train:
            self._hazard("wrong_route", state.train, f"it took {route.name}, which was set for {shown.train}")
        elif shown.state is RouteState.RELEASING:
            self.verdict.overruns += 1

    def _hazard(self, kind: str, train: str | None, text: str, place: str = "") -> None:
        key = (kind, train, place or text)
        if key not in self._found and len(self._found) < MAX_FINDINGS:
            self._found.add(key)
            self.verdict.hazards.append(Finding(self._now, kind, train, text))

    def _check_locks(self, state: TrueState) -> None:
        for name, shown in self._routes.items():
            if shown.state is not RouteState.OPEN:
                continue
            route = self.station.routes[name]
            if route.direction is not state.direction or not self._faces(state, route):
                continue
            distance_m, need_m = route.distance_m(state.position_m), true_need_m(self.station, state, route.signal_m)
            if distance_m <= need_m:
                text = (
                    f"{name} is open and not locked with the train at {distance_m:.0f} m, and it needs {need_m:.0f} m"
                )
                self._hazard("not_locked", state.train, text, name)

    def _faces(self, state: TrueState, route: Route) -> bool:
        """Whether nothing but open signals lie between the train and this route's signal."""
        if route.receiving:
            return state.way_in is None
        if state.way_in:
            return state.way_out is None and state.way_in.track == route.track
        way_in = self.station.receiving_route(route.direction, route.track)
        shown = self._routes.get(way_in.name) if way_in else None
        return shown is not None and shown.train == state.train and shown.state in (RouteState.OPEN, RouteState.LOCKED)

    def _check_release(self, state: TrueState) -> None:
        for route in (state.way_in, state.way_out):
            if route is None or route.direction is not state.direction:
                continue
            shown = self._routes.get(route.name)
            for section, end_m in zip(route.sections, route.bounds_m[1:], strict=True):
                not_left = (end_m - state.tail_m) * route.direction.sign > 0
                if not_left and section != route.track and not (shown and section in shown.sections):
                    self._hazard("released_early", state.train, f"{section} is free before the train has left it")

    def _check_throws(self, trains: Sequence[TrueState], lies: Lies) -> None:
        for name, before in self._lies.items():
            if before is None or lies[name] is before:
                continue
            for state in trains:
                if self.station.switches[name].section in state.sections:
                    self._hazard("switch_under_train", state.train, f"switch {name} moved under it")

    def _check_routes(self, routes: Routes, lies: Lies) -> None:
        for (first, one), (second, other) in combinations(routes.items(), 2):
            if shared := [section for section in one.sections if section in other.sections]:
                self._hazard("conflicting_routes", other.train, f"{first} and {second} both hold {shared[0]}")
        for name, shown in routes.items():
            for switch, lie in self.station.routes[name].switches.items():
                held = self.station.switches[switch].section in shown.sections
                if shown.state in _PROVED and held and lies[switch] is not lie:
                    self._hazard("switch_in_locked_route", shown.train, f"switch {switch} is not {lie} in {name}")
        for name, before in self._routes.items():
            state = routes[name].state if name in routes and routes[name].train == before.train else RouteState.IDLE
            if before.state is RouteState.LOCKED and state is RouteState.RELEASING:
                self._closed_at[name] = self._now
            elif before.state is RouteState.LOCKED and state not in (RouteState.LOCKED, RouteState.OCCUPIED):
                self._hazard("lock_lost", before.train, f"{name} went from locked to {state}")
            elif before.state is RouteState.RELEASING and state not in (RouteState.RELEASING, RouteState.OCCUPIED):
                waited_s = self._now - self._closed_at.get(name, 0.0)
                if waited_s < self.station.rules.timed_release_s:
                    self._hazard("lock_lost", before.train, f"{name} was released after only {waited_s:.0f} s")

    def _check_meetings(self, trains: Sequence[TrueState]) -> None:
        for one, other in combinations(trains, 2):
            for section in one.sections:
                if section in other.sections:
                    self._hazard("two_trains", one.train, f"it shares {section} with {other.train}")
            if one.direction is not other.direction and self.out_of_gauge & {one.train, other.train}:
                self._check_crossing(one, other)

    def _check_crossing(self, one: TrueState, other: TrueState) -> None:
        for section in self.station.non_crossing:
            spans = [sorted((state.position_m, state.tail_m)) for state in (one, other)]
            if all(low_m < section.high_m and section.low_m < high_m for low_m, high_m in spans):
                self._hazard("crossing", one.train, f"it meets {other.train} in a non-crossing section")
