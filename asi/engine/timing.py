"""When each route is due. Every report sets the timers anew, so they also fire between reports and in silence."""

import math

from asi.approach.deadline import Meeting, earliest_need, limits_before
from asi.approach.published import space_trigger_m, time_trigger_m
from asi.engine.context import Context
from asi.engine.events import Stage
from asi.engine.outlook import Outlook
from asi.engine.visit import Movement, Phase, Visit
from asi.protocol.messages import Telemetry, Trigger
from asi.railway.line import KMH_PER_MS
from asi.railway.station import Approach

FIRST_REPORT_S = 3.0  # a train that has just been announced gets this long to be heard
ANSWER_S = 2.0  # allowed for an acknowledgement, beyond the time from CTC to CBI


def schedule(context: Context, visit: Visit, now: float) -> None:
    receiving, departure = visit.receiving, visit.departure
    if departure and departure.phase is Phase.WAITING:
        departure.due_at, departure.trigger = _departure_due(context, visit, departure, now)
    if receiving and receiving.phase is Phase.WAITING and visit.approach:
        receiving.due_at, receiving.trigger = _receiving_due(context, visit, receiving, visit.approach, now)
        if departure and departure.phase is Phase.WAITING and departure.trigger == Trigger.DEADLINE:
            # A through train's exit is ordered once its way in is granted, so that may have to come sooner.
            exit_due_at = departure.due_at - context.station.rules.ctc_to_cbi_s - ANSWER_S
            receiving.due_at = min(receiving.due_at, exit_due_at)


def build_s(context: Context, visit: Visit, movement: Movement) -> float:
    """t_p. The published triggers count every switch."""
    station, settings = context.station, context.settings
    level_s = (
        visit.outlook.level.build_s
        if visit.outlook
        else max((level.build_s for level in station.levels.values()), default=0.0)
    )
    skipping = settings.trigger is Trigger.DEADLINE and settings.skip_set_switches
    return level_s + (movement.switch_s if skipping else station.switching_s(movement.route))


def earliest_meeting(
    context: Context, visit: Visit, movement: Movement, report: Telemetry, outlook: Outlook
) -> Meeting:
    """The soonest that the train could come within need of a route's signal, counted from the report's time."""
    settings, route, approach = context.settings, movement.route, visit.approach
    distance_m = route.distance_m(report.position_m) - settings.position_tolerance_m
    if visit.described and visit.described.block and approach and not visit.confirmed:
        # Until the track circuits bear its position out, it may be anywhere in its block.
        distance_m = min(
            distance_m, route.distance_m(approach.position_m(approach.length_m(visit.described.block - 1)))
        )
    ceiling_kmh = max(outlook.ceiling_kmh, report.speed_kmh)
    speed_kmh = min(report.speed_kmh + settings.speed_tolerance_kmh, ceiling_kmh)
    limits = []
    if context.desk.restrictions:
        limits = limits_before(route.signal_m, route.direction, context.desk.restrictions.values())
        if any(
            near < distance_m < far - 2 * settings.position_tolerance_m
            and kmh + settings.speed_tolerance_kmh < report.speed_kmh
            for far, near, kmh in limits
        ):
            limits = []  # it is seen to ignore one, so none holds it
    need = outlook.home if route.receiving else outlook.need(route.signal_m)
    meeting = earliest_need(need, speed_kmh, distance_m, ceiling_kmh, limits)
    return Meeting(meeting.after_s - settings.clock_tolerance_s, meeting.distance_m, meeting.speed_kmh)


def published_trigger_m(
    context: Context, visit: Visit, movement: Movement, speed_kmh: float, outlook: Outlook
) -> float:
    rule = space_trigger_m if context.settings.trigger is Trigger.SPACE else time_trigger_m
    approach = context.station.approaches[visit.direction]
    return rule(approach, outlook.home, speed_kmh, build_s(context, visit, movement))


def late_at(context: Context, visit: Visit, movement: Movement) -> float:
    """After this moment, an order may come too late."""
    if visit.basis and visit.outlook and movement.trigger not in ("timetable", "dispatcher"):
        return _deadline(context, visit, movement, visit.basis, visit.outlook) + context.settings.margin_s
    return movement.due_at + context.settings.margin_s


def departure_time(context: Context, visit: Visit, now: float) -> float:
    """A train with no call leaves when it is ready; one whose call has no departure ends here."""
    call = visit.call
    if call is None:
        return -math.inf
    return math.inf if call.departure is None else call.instant(call.departure, now, context.station.zone)


def _receiving_due(
    context: Context, visit: Visit, movement: Movement, approach: Approach, now: float
) -> tuple[float, str]:
    trigger, basis, outlook = context.settings.trigger, visit.basis, visit.outlook
    if movement.manual:
        return now, "dispatcher"
    if trigger is not Trigger.FIXED and visit.report is None and now < visit.opened_at + FIRST_REPORT_S:
        return max(_fixed_due(context, visit, approach, now), visit.opened_at + FIRST_REPORT_S), Trigger.FIXED.value
    if trigger is Trigger.FIXED or not (basis and outlook):
        return _fixed_due(context, visit, approach, now), Trigger.FIXED.value
    if trigger is Trigger.DEADLINE:
        due_at = _deadline(context, visit, movement, basis, outlook)
    else:
        trigger_m = published_trigger_m(context, visit, movement, basis.speed_kmh, outlook)
        due_at = _reaches(basis, approach, trigger_m, basis.speed_kmh)
    if visit.trust.doubt and (fixed_at := _fixed_due(context, visit, approach, now)) <= max(due_at, now):
        return fixed_at, Trigger.FIXED.value
    return due_at, trigger.value


def _departure_due(context: Context, visit: Visit, movement: Movement, now: float) -> tuple[float, str]:
    if movement.manual:
        return now, "dispatcher"
    if not visit.through:
        if not visit.on_track:
            return math.inf, "timetable"
        # The shortest that building can take: the authority must not reach the cab before its time.
        levels = [visit.outlook.level] if visit.outlook and visit.is_fresh(now) else context.station.levels.values()
        level_s = min((level.build_s for level in levels), default=0.0)
        lead_s = level_s + context.picture.least_switching_s(movement.route, now)
        return max(departure_time(context, visit, now) - lead_s, min(movement.due_at, now)), "timetable"
    basis, outlook = visit.basis, visit.outlook
    if context.settings.trigger is Trigger.DEADLINE and basis and outlook and not visit.trust.doubt:
        return _deadline(context, visit, movement, basis, outlook), Trigger.DEADLINE.value
    return min(movement.due_at, now), "through"


def _deadline(context: Context, visit: Visit, movement: Movement, report: Telemetry, outlook: Outlook) -> float:
    meeting = earliest_meeting(context, visit, movement, report, outlook)
    return report.time + meeting.after_s - build_s(context, visit, movement) - context.settings.margin_s


def _fixed_due(context: Context, visit: Visit, approach: Approach, now: float) -> float:
    blocks = context.station.rules.fixed_trigger_blocks
    if visit.stage is not Stage.APPROACHING or (visit.described and visit.described.block <= blocks):
        return min(now, now if visit.fixed_at is None else visit.fixed_at)
    due_at = math.inf
    for report in (visit.basis, visit.report):
        if report and report.direction is visit.direction:
            # As a fall-back, the rule allows for any speed; as the baseline, it follows the train.
            speed_kmh = max(report.speed_kmh, context.station.line_speed_kmh if visit.fixed_rule else 0.0)
            due_at = min(due_at, _reaches(report, approach, approach.length_m(blocks), speed_kmh))
    return due_at


def _reaches(report: Telemetry, approach: Approach, distance_m: float, speed_kmh: float) -> float:
    to_go_m = approach.distance_m(report.position_m) - distance_m
    if to_go_m <= 0:
        return report.time
    return report.time + to_go_m * KMH_PER_MS / speed_kmh if speed_kmh else math.inf
