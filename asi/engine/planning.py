"""Which routes a train needs: from the plan, the dispatcher's changes, or the station's default."""

from asi.engine.context import Context
from asi.engine.events import Stage
from asi.engine.visit import Movement, Phase, Visit
from asi.railway.station import Route, Station


def assign(context: Context, visit: Visit, now: float) -> None:
    """Bring the routes that are not yet ordered into line with the plan."""
    station, desk = context.station, context.desk
    call = visit.call = desk.call_for(visit.train, now)
    track = desk.tracks.get(visit.train) or (call.track if call else None)
    if track is None and desk.calls is None and visit.approach:
        track = station.routes[visit.approach.default_route].track
    if visit.stage is Stage.APPROACHING:
        route = station.receiving_route(visit.direction, track) if track else None
        visit.receiving = _keep_or_replace(station, visit.receiving, route)
        visit.track = visit.receiving.route.track if visit.receiving else track
    elif visit.track is None and not visit.described:
        visit.track = track
    departure = _departure_route(context, visit) if track else None
    if visit.departure and visit.departure.manual and visit.departure.route.track == visit.track:
        departure = visit.departure.route
    visit.departure = _keep_or_replace(station, visit.departure, departure)


def lacks_route(visit: Visit) -> tuple[str, str] | None:
    """The alarm for a train that the plan does not get through the station."""
    if visit.stage is Stage.APPROACHING and visit.receiving is None:
        if visit.track is None:
            return "unplanned", "it is not in the plan and gets no route; give it a track"
        return "no_route", f"no {visit.direction} route leads to {visit.track}; change its track"
    call = visit.call
    if call and visit.track and visit.departure is None and (call.departure is not None or not call.stopping):
        return "no_route", f"no {call.leaves or visit.direction} route leaves {visit.track}"
    return None


def movement_for(station: Station, route: Route) -> Movement:
    return Movement(route, station.switching_s(route))


def _departure_route(context: Context, visit: Visit) -> Route | None:
    station, call = context.station, visit.call
    if visit.track is None or (call is None and not context.settings.interlocking):
        return None
    if call and not call.stopping:
        return station.departure_route(visit.direction, visit.track)
    if call and call.leaves:
        return station.departure_route(call.leaves, visit.track)
    # Where the line ends, a train leaves the way it came.
    onward = visit.direction if visit.direction in station.exits else visit.direction.opposite
    return station.departure_route(onward, visit.track)


def _keep_or_replace(station: Station, movement: Movement | None, route: Route | None) -> Movement | None:
    if movement and (movement.phase is not Phase.WAITING or movement.route is route):
        return movement
    return movement_for(station, route) if route else None
