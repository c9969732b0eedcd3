"""Route orders, each with the figures and the sentence that explain it."""

import math
from datetime import datetime

from asi.approach.published import locking_length_m
from asi.engine import timing
from asi.engine.context import Context
from asi.engine.leases import lock_blocks
from asi.engine.outlook import Outlook
from asi.engine.visit import Movement, Visit
from asi.protocol.messages import SetRoute, Telemetry, Trigger
from asi.railway.line import KMH_PER_MS

MAX_FIGURE = 1e9  # the wire's bound


def new_order(context: Context, visit: Visit, movement: Movement, now: float) -> SetRoute:
    route, approach = movement.route, visit.approach
    report, outlook = visit.believed or visit.report, visit.outlook
    position_m = visit.position_m(now)
    distance_m = 0.0 if position_m is None else route.distance_m(position_m)
    build_s = timing.build_s(context, visit, movement)
    need_m = slack_s = blocks = None
    if report and outlook and (route.receiving or visit.through):
        need_m = outlook.need(route.signal_m).distance_m(report.speed_kmh)
        if report.speed_kmh:
            slack_s = (distance_m - need_m) * KMH_PER_MS / report.speed_kmh - build_s
    if route.receiving and approach:
        blocks = lock_blocks(context, visit, approach, now)[0]
    reason = _reason(context, visit, movement, distance_m, now)
    if movement.cause:
        reason += f" It had to wait: {movement.cause}."
    return SetRoute(
        id=context.outbox.new_id(),
        time=now,
        train=visit.train,
        route=route.name,
        distance_m=round(distance_m, 1),
        trigger=movement.trigger,
        reason=reason[:1000],
        speed_kmh=report.speed_kmh if report else None,
        need_m=_figure(need_m),
        locking_blocks=blocks,
        locking_length_m=approach.length_m(blocks) if approach and blocks else None,
        build_s=_figure(build_s),
        slack_s=_figure(slack_s),
        saved_s=_figure(0.0 if visit.fixed_at is None else now - visit.fixed_at) if route.receiving else None,
    )


def _figure(value: float | None) -> float | None:
    return round(value, 1) if value is not None and abs(value) < MAX_FIGURE else None


def _reason(context: Context, visit: Visit, movement: Movement, distance_m: float, now: float) -> str:
    report, outlook, approach = visit.basis, visit.outlook, visit.approach
    if movement.trigger == "dispatcher":
        return "The dispatcher asked for it."
    if movement.trigger == "through":
        return "The train runs through, so its exit follows its way in."
    if movement.trigger == "timetable":
        leaves_at = timing.departure_time(context, visit, now)
        if math.isinf(leaves_at):
            return f"The train has reached {visit.track} and has no departure time."
        return f"The train is due to leave at {datetime.fromtimestamp(leaves_at, context.station.zone):%H:%M:%S}."
    if movement.trigger == Trigger.FIXED or not (report and outlook):
        blocks = context.station.rules.fixed_trigger_blocks
        within = f"the train is within {blocks} blocks ({approach.length_m(blocks) if approach else 0:.0f} m)"
        why = None if context.settings.trigger is Trigger.FIXED else visit.fixed_rule
        return f"Fixed rule, as {why}: {within}." if why else f"Fixed rule: {within}."
    if math.isinf(outlook.need(movement.route.signal_m).distance_m(report.speed_kmh)):
        return f"The train cannot stop from {report.speed_kmh:.0f} km/h."
    if movement.trigger == Trigger.DEADLINE:
        return _deadline_reason(context, visit, movement, report, outlook, now)
    return _published_reason(context, visit, movement, report, outlook, distance_m)


def _deadline_reason(
    context: Context, visit: Visit, movement: Movement, report: Telemetry, outlook: Outlook, now: float
) -> str:
    lead = ""
    if movement is visit.receiving and visit.departure and visit.departure.trigger == Trigger.DEADLINE:
        exit_first = timing.late_at(context, visit, movement) - context.settings.margin_s > movement.due_at + 1e-6
        if exit_first:
            lead, movement = f"The exit {visit.departure.route.name} must follow in time. ", visit.departure
    route, age_s = movement.route, now - report.time
    meeting = timing.earliest_meeting(context, visit, movement, report, outlook)
    build_s = timing.build_s(context, visit, movement)
    heard = (
        f"Heard {age_s:.1f} s ago at {report.speed_kmh:.0f} km/h and {route.distance_m(report.position_m):.0f} m "
        f"from {route.signal}"
    )
    if meeting.after_s <= age_s:
        forecast = "it may be within need already"
    else:
        forecast = (
            f"with a ceiling of {outlook.ceiling_kmh:.0f} km/h it could be within need "
            f"({meeting.distance_m:.0f} m at {meeting.speed_kmh:.0f} km/h) in {meeting.after_s - age_s:.1f} s"
        )
    return (
        f"{lead}{heard}, {forecast}; the route takes {outlook.level.build_s:g} s plus "
        f"{build_s - outlook.level.build_s:.1f} s for switches, and the margin is {context.settings.margin_s:g} s."
    )


def _published_reason(
    context: Context, visit: Visit, movement: Movement, report: Telemetry, outlook: Outlook, distance_m: float
) -> str:
    speed_kmh, build_s = report.speed_kmh, timing.build_s(context, visit, movement)
    need_m = outlook.home.distance_m(speed_kmh)
    lock_m = locking_length_m(context.station.approaches[visit.direction], need_m)
    run_m = speed_kmh / KMH_PER_MS * build_s
    trigger_m = timing.published_trigger_m(context, visit, movement, speed_kmh, outlook)
    rounded = f", in the block that starts at {trigger_m:.0f} m" if movement.trigger == Trigger.SPACE else ""
    return (
        f"At {speed_kmh:.0f} km/h need is {need_m:.0f} m and the lock {lock_m:.0f} m; the train runs {run_m:.0f} m "
        f"in the {build_s:.1f} s of building, which makes {lock_m + run_m:.0f} m{rounded}; "
        f"it is at {distance_m:.0f} m."
    )
