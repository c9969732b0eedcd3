"""The referee of one station."""

from collections.abc import Iterable, Sequence

from asi.protocol.messages import SetRoute
from asi.railway.station import Station
from hil.referee.findings import Cause, Finding, Verdict
from hil.referee.punctuality import Punctuality
from hil.referee.safety import Lies, Routes, Safety
from onboard_emulator.dynamics import STEP_S, TrueState


class Referee:
    """Call `observe` once a step, after trains and interlocking have moved on."""

    def __init__(self, station: Station) -> None:
        self.station = station
        self.verdict = Verdict()
        self._safety = Safety(station, self.verdict)
        self._punctuality = Punctuality(station, self.verdict)
        self._lies: Lies = {}
        self._departures: dict[str, float] = {}
        self._levels: dict[str, int] = {}  # at the home signal
        self._middle_m = sum((track.low_m + track.high_m) / 2 for track in station.tracks.values()) / len(
            station.tracks
        )

    def expect(self, train: str, departure: float | None, out_of_gauge: bool) -> None:
        """What the timetable says of a train."""
        if departure is not None:
            self._departures[train] = departure
        if out_of_gauge:
            self._safety.out_of_gauge.add(train)

    def note(self, cause: Cause, now: float, train: str | None = None) -> None:
        """Something that can hold up routes is at work now, for one train or for all."""
        self._punctuality.note(cause, now, train)

    def observe(
        self,
        now: float,
        trains: Sequence[TrueState],
        routes: Routes,
        lies: Lies,
        orders: Iterable[SetRoute] = (),
        failed_switches: Iterable[str] = (),
    ) -> None:
        """`orders` started a route in this step. `routes` and `lies` are new objects whenever they change."""
        for switch in failed_switches:
            self._punctuality.note_failed_switch(switch, now)
        for order in orders:
            self._punctuality.ordered(now, order, self._lies or lies)
        for state, route in self._punctuality.observe(now, trains, routes):
            self._safety.check_passing(now, state, route)
        self._safety.observe(now, trains, routes, lies)
        self._lies = lies
        if routes or trains:
            self._punctuality.note_use(now, routes)
            self._check_departures(now, trains)
            self._tally(trains, routes)

    def _check_departures(self, now: float, trains: Sequence[TrueState]) -> None:
        for state in trains:
            if state.train not in self._departures:
                self._levels.pop(state.train, None)
                continue
            if state.way_in and self._levels.setdefault(state.train, state.ctcs_level) != state.ctcs_level:
                self._departures.pop(state.train, None)  # it changed level in the station, so its cab may hear sooner
            if state.cab_way_out and now < (departure := self._departures.pop(state.train, now)):
                text = f"its cab showed the exit open {departure - now:.0f} s before its time"
                self.verdict.breaches.append(Finding(now, "early_departure", state.train, text))

    def _tally(self, trains: Sequence[TrueState], routes: Routes) -> None:
        station = self.station
        used = {section for shown in routes.values() for section in shown.sections}
        used.update(section for state in trains if state.way_in for section in state.sections)
        tracks = used & station.tracks.keys()
        throats = {station.sections[name].low_m < self._middle_m for name in used - tracks if name in station.sections}
        self.verdict.track_occupancy_s += len(tracks) * STEP_S
        self.verdict.throat_occupancy_s += len(throats) * STEP_S
