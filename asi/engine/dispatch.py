"""Carrying out the dispatcher's actions."""

from typing import assert_never

from asi.engine import planning
from asi.engine.context import Context
from asi.engine.events import Stage
from asi.engine.queue import RouteQueue
from asi.engine.visit import Phase, Visit
from asi.inputs.errors import InputError, choices
from asi.protocol import actions
from asi.protocol.messages import RouteState


def carry_out(context: Context, queue: RouteQueue, action: actions.Action, now: float) -> None:
    """Raises InputError, with nothing changed, if the action cannot be done."""
    desk = context.desk
    match action:
        case actions.Hold():
            desk.hold(action.train)
        case actions.Release():
            desk.release(action.train)
        case actions.ChangeTrack():
            _change_track(context, queue, action.train, action.track, now)
        case actions.OrderRoute():
            _order_route(context, queue, action, now)
        case actions.Cancel():
            if not queue.cancel(action.train, now):
                raise InputError(f"no route is set in front of {action.train}")
            if action.train in context.visits:
                desk.held[action.train] = None  # or its route would be set again at once
        case actions.SetAutomatic():
            desk.automatic = action.on
        case actions.Restrict():
            desk.restrict(action.restriction)
        case actions.Lift():
            desk.lift(action.name)
        case actions.SetPlan():
            desk.set_plan(action.calls)
        case actions.SetCall():
            desk.set_call(action.call, now)
        case _:
            assert_never(action)


def _change_track(context: Context, queue: RouteQueue, train: str, track: str, now: float) -> None:
    context.desk.require_track(track)
    visit = context.visits.get(train)
    if visit and visit.stage is not Stage.APPROACHING:
        raise InputError(f"{train} has passed the home signal")
    if visit and context.station.receiving_route(visit.direction, track) is None:
        raise InputError(f"no {visit.direction} route leads to {track}")
    receiving = visit.receiving if visit else None
    replaces = receiving is not None and receiving.phase is not Phase.WAITING and receiving.route.track != track
    if receiving and replaces and context.picture.state(receiving.route, train) is RouteState.LOCKED:
        raise InputError(f"{receiving.route.name} is approach-locked; cancel it first")
    context.desk.change_track(train, track)
    if replaces:
        queue.cancel(train, now)


def _order_route(context: Context, queue: RouteQueue, action: actions.OrderRoute, now: float) -> None:
    station, visit = context.station, context.visits.get(action.train)
    if visit is None:
        raise InputError(f"{action.train} is not tracked; {choices(action.train, context.visits)}")
    if action.route is None:
        movement = next((movement for movement in visit.movements if movement.phase is Phase.WAITING), None)
        if movement is None:
            raise InputError(
                f"{visit.train} waits for no route" if visit.movements else f"give {visit.train} a track first"
            )
        movement.manual = True
        return
    route = station.routes.get(action.route)
    if route is None:
        raise InputError(f"{station.name} has no route {action.route!r}; {choices(action.route, station.routes)}")
    if not route.receiving:
        _order_departure(context, visit, action.route)
        return
    if route.direction is not visit.direction:
        raise InputError(f"{route.name} is for {route.direction} trains, and {visit.train} runs {visit.direction}")
    _change_track(context, queue, visit.train, route.track, now)
    planning.assign(context, visit, now)
    if visit.receiving:
        visit.receiving.manual = True


def _order_departure(context: Context, visit: Visit, name: str) -> None:
    route = context.station.routes[name]
    if route.track != visit.track:
        raise InputError(f"{name} leaves {route.track}, which is not the track of {visit.train}")
    if route.direction is not visit.direction and not visit.on_track:
        raise InputError(f"{visit.train} must reach {route.track} before it can turn back")
    if visit.departure and visit.departure.phase is not Phase.WAITING:
        raise InputError(f"{visit.departure.route.name} is ordered already")
    visit.departure = planning.movement_for(context.station, route)
    visit.departure.manual = True
