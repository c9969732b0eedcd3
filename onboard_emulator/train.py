"""One emulated train on its way through one station or several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

from asi.inputs.toml import NonNegative, Table
from asi.protocol.lab import Aspects
from asi.railway.line import KMH_PER_MS, BrakingRatio, Direction, Label, Level, Restriction, SpeedLimit, TrainNumber
from asi.railway.rolling_stock import TrainType
from asi.railway.station import Route, Station
from onboard_emulator.driver import AT_REST_M, Authority, Cab, PermittedSpeed, permitted_speed
from onboard_emulator.dynamics import STEP_S, TrueState, move

RUN_IN_M = 7000.0  # by default a train appears this far before the first approach block
EASING_MS2 = 0.25  # how gently a driver drops to a lower cruising speed
CHECKED_KMH = 0.5


class SpeedChange(Table, frozen=True):
    """From this distance to the home signal on, the driver aims for another speed."""

    at_m: NonNegative
    speed_kmh: SpeedLimit


class TrainSettings(Table, frozen=True, kw_only=True):
    train: TrainNumber
    direction: Direction = Direction.DOWN
    type: Label = "CRH3C"
    speed_kmh: SpeedLimit | None = None  # what the driver aims for; by default all that is allowed
    max_speed_kmh: SpeedLimit | None = None  # a ceiling that the ATP enforces and the DAU reports
    ctcs_level: Level = 3
    braking_ratio: BrakingRatio = 1.0
    effort: Annotated[float, Meta(ge=0.1, le=1)] = 1.0  # the share of its traction that the driver uses
    start_m: Annotated[float, Meta(gt=0, le=200_000)] | None = None  # from the first home signal
    changes: Annotated[tuple[SpeedChange, ...], Meta(max_length=100)] = ()


@dataclass(frozen=True, slots=True)
class Leg:
    """What a train does at one station. With no dwell it runs through."""

    station: Station
    dwell_s: float | None = None
    departure: float = -math.inf
    turns_back: bool = False


class Train:
    """Call `see` with the station's signals, then `step`, once every STEP_S."""

    def __init__(self, settings: TrainSettings, train_type: TrainType, legs: Sequence[Leg]) -> None:
        self.settings, self.legs = settings, list(legs)
        station = self.legs[0].station
        approach = station.approaches[settings.direction]
        position_m = approach.position_m(settings.start_m or approach.ends_m[-1] + RUN_IN_M)
        self.state = TrueState(
            settings.train,
            train_type,
            settings.direction,
            position_m,
            0.0,
            settings.braking_ratio,
            settings.ctcs_level,
            station.id,
        )
        self.finished = False
        self._paths: dict[str, str] = {}
        self._begin(self.legs[0])

    @property
    def distance_m(self) -> float:
        """To the home signal of its present station."""
        return self._approach.distance_m(self.state.position_m)

    def enter(self, restrictions: Sequence[Restriction]) -> None:
        """Take the highest speed that is allowed where it appears."""
        state = self.state
        state.speed_kmh = self._cruise_kmh()
        state.speed_kmh = min(self._limit_kmh(restrictions), self._stop_kmh(self._approach.origin_m))

    def stopping_m(self) -> float:
        """How far ahead the line must be clear for the train to keep its speed."""
        speed_kmh = self.state.speed_kmh
        clear_m = self._curve(None).distance_m(speed_kmh) + speed_kmh / KMH_PER_MS * STEP_S
        return clear_m + self.leg.station.rules.protection_m

    def see(self, aspects: Aspects, first_at_home: bool, now: float) -> None:
        """Pass what the signals show on to the cab. The home signal speaks only to the train next to it."""
        state, station = self.state, self.leg.station
        self._paths = aspects.paths
        way_in, way_out = state.way_in, state.way_out
        if way_in is None and first_at_home and self._approach.signal in aspects.clear:
            way_in = station.routes.get(aspects.paths.get(self._approach.signal, ""))
        if way_in and way_out is None:
            way_out = station.departure_route(state.direction, way_in.track)
            way_out = way_out if way_out and way_out.signal in aspects.clear else None
        level = station.levels.get(state.ctcs_level)
        if level is None:  # a train with no model is taken to be as slow to hear as any
            level = max(station.levels.values(), key=lambda times: times.transfer_s, default=None)
        opening_s = level.build_s - station.rules.ctc_to_cbi_s if level else 0.0
        closing_s = (level.transfer_s if level else 0.0) + state.train_type.brake_idle_s - STEP_S
        self._cab.send((way_in, way_out), now, opening_s, closing_s)
        state.cab_way_in, state.cab_way_out = self._cab.receive(now)

    def grant(self, authority: Authority) -> None:
        """Give the cab its routes at once, as for a timetable's unhindered run."""
        self.state.cab_way_in, self.state.cab_way_out = authority
        self._paths = {route.signal: route.name for route in authority if route}

    def step(self, now: float, restrictions: Sequence[Restriction] = (), block_m: float | None = None) -> None:
        """Move on to the time `now`. `block_m` is the km post at which the block of the train ahead begins."""
        state, station = self.state, self.leg.station
        wanted_kmh = self._limit_kmh(restrictions)
        state.checked_by = None
        if signal := self._closed_signal(now):
            name, signal_m = signal
            permitted_kmh = self._stop_kmh(signal_m)
            if name and permitted_kmh < min(wanted_kmh, state.speed_kmh) - CHECKED_KMH:
                state.checked_by = name
            wanted_kmh = min(wanted_kmh, permitted_kmh)
        if block_m is not None:
            permitted_kmh = self._stop_kmh(block_m)
            if permitted_kmh < min(wanted_kmh, state.speed_kmh) - CHECKED_KMH:
                state.checked_by = "block"
            wanted_kmh = min(wanted_kmh, permitted_kmh)
        gradient_permille = 0.0
        if station.gradients:
            gradient_permille = station.gradient_permille((state.position_m + state.tail_m) / 2, state.direction)
        move(state, wanted_kmh, gradient_permille, self.settings.effort)
        self._pass_signals(now)

    def _begin(self, leg: Leg) -> None:
        state = self.state
        self.leg, self._approach, self._cab = leg, leg.station.approaches[state.direction], Cab()
        self._paths = {}
        self.arrived_at: float | None = None  # at rest on the track or, running through, at its end
        self.left_at: float | None = None  # past the exit signal
        state.station, state.through = leg.station.id, leg.dwell_s is None
        state.way_in = state.way_out = state.cab_way_in = state.cab_way_out = None

    def _cruise_kmh(self) -> float:
        settings, state, station = self.settings, self.state, self.leg.station
        aim_kmh = settings.speed_kmh or math.inf
        if settings.changes:
            distance_m = self.distance_m if state.way_in is None else 0.0
            reached = [change for change in settings.changes if distance_m <= change.at_m]
            aim_kmh = min(reached, key=lambda change: change.at_m).speed_kmh if reached else aim_kmh
        level = station.levels.get(state.ctcs_level)
        return min(
            aim_kmh,
            settings.max_speed_kmh or math.inf,
            state.train_type.max_speed_kmh,
            station.line_speed_kmh,
            level.max_speed_kmh if level else math.inf,
        )

    def _limit_kmh(self, restrictions: Sequence[Restriction]) -> float:
        """The speed that cruising, restrictions and the routes' own limits allow one step on."""
        state = self.state
        limit_kmh = max(self._cruise_kmh(), state.speed_kmh - EASING_MS2 * STEP_S * KMH_PER_MS)
        for restriction in restrictions:
            if restriction.applies_to(state.direction):
                limit_kmh = self._within(limit_kmh, restriction.from_m, restriction.to_m, restriction.speed_kmh)
        for route in (state.way_in or state.cab_way_in, state.way_out or state.cab_way_out):
            if route and route.direction is state.direction:
                limit_kmh = self._within(limit_kmh, route.signal_m, route.end_m, route.speed_kmh)
        return limit_kmh

    def _within(self, limit_kmh: float, one_end_m: float, other_end_m: float, speed_kmh: float) -> float:
        """A limit binds from the head's entry until the tail has left."""
        if speed_kmh >= limit_kmh:
            return limit_kmh
        state = self.state
        start_m, end_m = sorted((post - state.position_m) * state.direction.sign for post in (one_end_m, other_end_m))
        if end_m < -state.train_type.length_m:
            return limit_kmh
        if start_m <= 0:
            return speed_kmh
        return min(limit_kmh, self._curve(None).next_kmh(state.speed_kmh, start_m, speed_kmh))

    def _closed_signal(self, now: float) -> tuple[str | None, float] | None:
        """The next place to stop before: the signal's name, or None for a planned stop, and its km post."""
        state = self.state
        way_in = state.way_in or state.cab_way_in
        if way_in is None:
            return self._approach.signal, self._approach.origin_m
        if state.way_out:
            return None
        track_end_m = self.leg.station.tracks[way_in.track].exit_m(state.direction)
        if self.leg.dwell_s is not None:
            if self.arrived_at is None or now <= max(self.arrived_at + self.leg.dwell_s, self.leg.departure):
                return None, track_end_m if state.direction is way_in.direction else state.position_m
            return None if state.cab_way_out else (None, track_end_m)
        return None if state.cab_way_out else (f"the exit of {way_in.track}", track_end_m)

    def _stop_kmh(self, signal_m: float) -> float:
        state = self.state
        stop_m = signal_m - state.direction.sign * self.leg.station.rules.protection_m
        to_go_m = (stop_m - state.position_m) * state.direction.sign
        return self._curve(stop_m).next_kmh(state.speed_kmh, to_go_m) if to_go_m >= AT_REST_M else 0.0

    def _curve(self, stop_m: float | None) -> PermittedSpeed:
        state, station = self.state, self.leg.station
        level = station.levels.get(state.ctcs_level)
        transfer_s = level.transfer_s if level else min((t.transfer_s for t in station.levels.values()), default=0.0)
        stop_m = stop_m if station.gradients else None  # on level track one table serves every stop
        return permitted_speed(station, state.direction, state.train_type, state.braking_ratio, transfer_s, stop_m)

    def _pass_signals(self, now: float) -> None:
        state, station = self.state, self.leg.station
        if state.way_in is None:
            if self.distance_m >= 0:
                return
            state.way_in = self._path_from(self._approach.signal) or station.routes[self._approach.default_route]
        if state.way_out is None:
            self._on_track(state.way_in, now)
            return
        exit_blocks = station.exits[state.direction]
        if (state.tail_m - exit_blocks.origin_m) * state.direction.sign > exit_blocks.ends_m[-1]:
            self.legs.pop(0)
            if self.legs:
                self._begin(self.legs[0])
            else:
                self.finished = True

    def _on_track(self, way_in: Route, now: float) -> None:
        state, station = self.state, self.leg.station
        to_end_m = (station.tracks[way_in.track].exit_m(state.direction) - state.position_m) * state.direction.sign
        if to_end_m < 0:
            state.way_out = station.departure_route(state.direction, way_in.track)
            self.arrived_at, self.left_at = self.arrived_at or now, now
            self.finished = state.way_out is None  # it has run off the end of the track
        elif self.arrived_at is None and not state.speed_kmh and to_end_m < station.rules.protection_m + 2 * AT_REST_M:
            self.arrived_at = now
            if self.leg.turns_back:
                state.position_m, state.direction = state.tail_m, state.direction.opposite
                self._cab = Cab()
                state.cab_way_out = None

    def _path_from(self, signal: str) -> Route | None:
        return self.leg.station.routes.get(self._paths.get(signal, ""))
