"""Approach-locking lengths, and when to send them."""

import math

from asi.approach.guarded import guarded_need_m
from asi.engine.context import Context
from asi.engine.events import Stage
from asi.engine.outlook import Outlook
from asi.engine.visit import Guard, Phase, Visit
from asi.protocol.messages import ApproachLock, Locking
from asi.railway.station import Approach

UNLEASED_S = 86_400.0  # the published rules know no expiry
MAX_RELEASE_S = 3600.0
CREEPING_KMH = 10.0  # below this, a frozen sensor looks like a train that stands


def guard_for(context: Context, old: Guard | None, outlook: Outlook, approach: Approach) -> Guard:
    """Work out what must hold for the train if it is never heard again."""
    settings = context.settings
    level, ceiling_kmh = outlook.level, outlook.ceiling_kmh
    if old and old.level.transfer_s > level.transfer_s:
        level, ceiling_kmh = old.level, max(ceiling_kmh, old.ceiling_kmh)
    worst = outlook.need(approach.origin_m, settings.brake_loss_unheard, level)
    top_kmh = ceiling_kmh + settings.speed_tolerance_kmh
    worst_m = guarded_need_m(worst, top_kmh, top_kmh, 0.0, settings.detection_s)
    at_least = old.fallback_blocks if old else context.station.rules.fixed_locking_blocks
    stopping_s = min(worst.reaction_s + worst.braking.time_s(top_kmh), MAX_RELEASE_S)
    return Guard(
        level,
        outlook.need(approach.origin_m, settings.brake_loss_per_lease, level),
        ceiling_kmh,
        max(_blocks(approach, worst_m), at_least),
        max(float(math.ceil(stopping_s)), old.release_s if old else 0.0),
    )


def lock_need_m(context: Context, visit: Visit, now: float) -> float | None:
    """The distance that the lock must cover; None where the fixed or the fallback length applies."""
    settings, basis, guard, outlook = context.settings, visit.basis, visit.guard, visit.outlook
    if settings.locking is Locking.FIXED or not (basis and guard and guard.need and outlook) or visit.trust.doubt:
        return None
    if settings.locking is Locking.REPORTED:
        return outlook.home.distance_m(basis.speed_kmh)
    if now - basis.time > settings.max_report_age_s or (visit.described and context.picture.is_blind(now)):
        return None  # too old, or with nothing to check it against
    speed_kmh = basis.speed_kmh + settings.speed_tolerance_kmh
    if speed_kmh < CREEPING_KMH and visit.approach:
        speed_kmh = guard.need.traction.run(speed_kmh, visit.approach.longest_m, guard.ceiling_kmh)[1]
    horizon_s = now + settings.lease_s - basis.time + settings.clock_tolerance_s
    return guarded_need_m(guard.need, speed_kmh, guard.ceiling_kmh, horizon_s, settings.detection_s)


def lock_blocks(context: Context, visit: Visit, approach: Approach, now: float) -> tuple[int, int]:
    """The length to lease now, and the one that holds after the lease."""
    fallback = context.station.rules.fixed_locking_blocks
    if visit.guard and context.settings.locking is Locking.GUARDED:
        fallback = visit.guard.fallback_blocks
    need_m = lock_need_m(context, visit, now)
    return fallback if need_m is None else _blocks(approach, need_m), fallback


def lease(context: Context, visit: Visit, now: float, force: bool = False) -> None:
    """Send a length if it has changed or half the lease has run. Silence lets a lease lapse."""
    approach, settings, last = visit.approach, context.settings, visit.lease
    if approach is None or visit.stage is not Stage.APPROACHING:
        return
    guarded = settings.locking is Locking.GUARDED
    # The CTC may have to route a train with weak brakes by itself, so it hears of one at once.
    weak = guarded and visit.guard and visit.guard.fallback_blocks > context.station.rules.fixed_locking_blocks
    routed = visit.receiving is not None and visit.receiving.phase is not Phase.WAITING
    if not (force or routed or last or (weak and visit.described)):
        return
    blocks, fallback = lock_blocks(context, visit, approach, now)
    unchanged = last and (last.blocks, last.fallback_blocks) == (blocks, fallback)
    if last and unchanged and not force and last.valid_until - now > settings.lease_s / 2:
        return
    valid_until = now + (settings.lease_s if guarded else UNLEASED_S)
    release_s = visit.guard.release_s if visit.guard and guarded else 0.0
    visit.lease = ApproachLock(context.outbox.new_id(), now, visit.train, blocks, valid_until, fallback, release_s)
    context.outbox.send(visit.lease)


def _blocks(approach: Approach, distance_m: float) -> int:
    return min(approach.block_at(distance_m), approach.count)
