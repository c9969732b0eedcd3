"""Out-of-gauge trains must not meet another train inside a non-crossing section."""

from asi.engine.context import Context
from asi.engine.timing import build_s
from asi.engine.visit import Movement, Visit
from asi.railway.line import KMH_PER_MS, format_km_post
from asi.railway.plan import numbered_out_of_gauge
from asi.railway.station import Approach

SLOWEST_DEPARTURE_KMH = 25.0  # assumed mean speed until the tail has left the section
UNKNOWN_LENGTH_M = 1000.0  # assumed, for a train of unknown type


def crossing(context: Context, visit: Visit, movement: Movement, now: float) -> str | None:
    """Why a departure must wait for a train that is coming the other way."""
    route = movement.route
    approach = context.station.approaches.get(route.direction.opposite)
    if approach is None:
        return None
    for section in context.station.non_crossing:
        near_m, far_m = sorted(approach.distance_m(post) for post in (section.low_m, section.high_m))
        if far_m <= 0:
            continue  # on the station's other side
        start_m = visit.position_m(now) if visit.through else None
        run_m = abs(approach.position_m(far_m) - (route.signal_m if start_m is None else start_m)) + _length_m(visit)
        clear_s = build_s(context, visit, movement) + run_m * KMH_PER_MS / SLOWEST_DEPARTURE_KMH
        for other in context.lineups[approach.direction]:
            if not (_out_of_gauge(visit) or _out_of_gauge(other)):
                continue
            head_m, tail_m = _span_m(context, other, approach, now)
            top_kmh = other.outlook.ceiling_kmh if other.outlook else context.station.line_speed_kmh
            if tail_m > near_m and (head_m - far_m) * KMH_PER_MS / top_kmh < clear_s:
                posts = f"{format_km_post(section.low_m)} and {format_km_post(section.high_m)}"
                return f"it would meet {other.train} between {posts}, where out-of-gauge trains cannot cross"
    return None


def _span_m(context: Context, visit: Visit, approach: Approach, now: float) -> tuple[float, float]:
    """The nearest that the head and the farthest that the tail can be from the home signal."""
    tolerance_m = context.settings.position_tolerance_m
    if visit.is_fresh(now):
        distance_m = visit.distance_m(now)
        return distance_m - tolerance_m, distance_m + tolerance_m + _length_m(visit)
    if visit.described and visit.described.block <= approach.count:
        block = visit.described.block
        return approach.length_m(block - 1), approach.length_m(block) + _length_m(visit)
    return 0.0, float("inf")


def _length_m(visit: Visit) -> float:
    return visit.outlook.train_type.length_m if visit.outlook else UNKNOWN_LENGTH_M


def _out_of_gauge(visit: Visit) -> bool:
    return numbered_out_of_gauge(visit.train) or (visit.call is not None and visit.call.out_of_gauge)
