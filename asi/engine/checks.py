"""Holding a report against the train's last one and against the track, and what follows from a doubt."""

from asi.engine import leases
from asi.engine.context import Context
from asi.engine.picture import FRESH_S
from asi.engine.trust import Doubt
from asi.engine.visit import FRESH_REPORT_S, Visit
from asi.protocol.messages import Indication, Telemetry
from asi.railway.line import KMH_PER_MS, format_km_post

INDICATION_LAG_S = 10.0  # track circuits may show a train this much later than it reports itself


def check_against_last(context: Context, visit: Visit, report: Telemetry, now: float) -> None:
    earlier, trust = visit.report, visit.trust
    if earlier is None or (report.direction is not earlier.direction and visit.on_track):
        return
    if report.time - earlier.time > FRESH_REPORT_S:
        visit.confirmed = False
    if doubt := trust.compare(earlier, report, context.settings):
        _doubt(context, visit, doubt, now)
    elif trust.doubt and trust.earn(now):
        context.outbox.clear(trust.doubt.code, visit.train)
        trust.doubt = None


def check_against_track(context: Context, visit: Visit, indication: Indication, now: float) -> bool:
    """Compare the last report with the describer or, without one, with occupancy. True if they agree."""
    report, approach, settings = visit.report, visit.approach, context.settings
    if not (report and approach) or abs(indication.time - report.time) > settings.max_report_age_s + FRESH_S:
        return False
    speed_ms, ahead_s = report.speed_kmh / KMH_PER_MS, indication.time - report.time
    distance_m = approach.distance_m(report.position_m) - speed_ms * ahead_s
    tolerance_m = settings.position_tolerance_m + ahead_s * ahead_s
    nearest_m = distance_m - tolerance_m - speed_ms * settings.clock_tolerance_s
    nearest = approach.block_at(nearest_m) if nearest_m > 0 else 0
    farthest_m = distance_m + tolerance_m + speed_ms * INDICATION_LAG_S
    farthest = approach.block_at(farthest_m) if farthest_m > 0 else 0
    if visit.described and not visit.described.block:
        low_m, high_m = context.station.extent_m
        reach_m = tolerance_m + speed_ms * (abs(ahead_s) + INDICATION_LAG_S)
        if low_m - reach_m <= report.position_m <= high_m + reach_m:
            return True
        shown = "the describer has it in the station"
    elif visit.described:
        if nearest <= visit.described.block <= farthest and report.direction is visit.direction:
            return True
        shown = f"the describer has it in {visit.direction} block {visit.described.block}"
    elif farthest > approach.count or nearest == 0:
        return False
    elif indication.trains is not None:
        shown = "the describer does not know it"
    elif any(name in indication.occupied for name in approach.names[nearest - 1 : farthest]):
        return True
    else:
        shown = "the track there is clear"
    _doubt(context, visit, Doubt("contradiction", f"it reports {format_km_post(report.position_m)}, but {shown}"), now)
    return False


def _doubt(context: Context, visit: Visit, doubt: Doubt, now: float) -> None:
    first = visit.trust.doubt is None
    visit.trust.lose(doubt, now)
    visit.confirmed = False
    if first:
        context.outbox.alarm(doubt.code, visit.train, f"{doubt.text}; the fixed rule applies until it agrees again")
        leases.lease(context, visit, now)
