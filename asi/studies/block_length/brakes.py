"""Preparatory and actual braking distance, equations (1) to (3), and the braking problem solved for any one term."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import msgspec

from asi.approach.braking import braking_curve
from asi.railway.line import GRAVITY_MS2, KMH_PER_MS
from asi.railway.rolling_stock import TrainType
from asi.railway.station import LEVEL_TRACK, Profile
from asi.studies.block_length.case import MAX_COEFFICIENT, TOP_SPEED_KMH, Problem, Resistance, Train

ZETA = 120  # km/h per hour, for each N/kN
# ζ is gravity less what the rotating masses take up; the shared braking tables want it as their share.
_ROTATING_MASS = GRAVITY_MS2 / 1000 * KMH_PER_MS * 3600 / ZETA - 1


def preparation_s(train: Train) -> float:
    if train.brakes == "hand":
        return 60.0
    return 7.0 if train.axles <= 200 else 10.0 if train.axles <= 300 else 12.0


def retarding_force(train: Train, speed_kmh: float) -> float:
    """Equation (3) on the level, in N/kN. Friction and resistance follow the usual traction rules (assumed)."""
    v, load_t = speed_kmh, train.wagons_t / train.axles
    friction = 0.27 * (v + 100) / (5 * v + 100) if train.shoes == "cast-iron" else 0.36 * (v + 150) / (2 * v + 150)
    wagons = train.wagon_resistance or (0.7 + 3 / load_t, 0.1 / load_t, 0.0025 / load_t)
    resistance = train.locomotive_t * _at(train.locomotive_resistance, v) + train.wagons_t * _at(wagons, v)
    brakes = 1000 * friction * train.braking_coefficient * train.brake_share
    return brakes + resistance / (train.locomotive_t + train.wagons_t)


def preparatory_m(train: Train, speed_kmh: float) -> float:
    return speed_kmh / KMH_PER_MS * preparation_s(train)


def actual_m(train: Train, speed_kmh: float, profile: Profile = LEVEL_TRACK) -> float:
    """To a standstill; infinite if the train cannot stop."""
    return braking_curve(_as_type(train), 1.0, profile).distance_m(speed_kmh)


def stopping_m(train: Train, speed_kmh: float, profile: Profile = LEVEL_TRACK) -> float:
    return preparatory_m(train, speed_kmh) + actual_m(train, speed_kmh, profile)


def highest_speed_kmh(train: Train, distance_m: float, profile: Profile) -> float:
    """From which the train stops within a distance, up to the top speed of the method."""
    return _boundary(lambda speed_kmh: stopping_m(train, speed_kmh, profile) <= distance_m, 0, TOP_SPEED_KMH)


@dataclass(frozen=True)
class Solution:
    """The unknown, and the distances, are None if no value within the method's range will do."""

    unknown: str
    speed_kmh: float | None
    braking_coefficient: float | None
    preparatory_m: float | None = None
    actual_m: float | None = None
    distance_m: float | None = None


def solve(train: Train, problem: Problem) -> Solution:
    profile, final_kmh = ((0.0, problem.permille),), problem.final_speed_kmh
    speed_kmh, coefficient = problem.speed_kmh, problem.braking_coefficient

    def slowing_m(speed_kmh: float, coefficient: float) -> float:
        braked = msgspec.structs.replace(train, braking_coefficient=coefficient)
        to_stop_m = actual_m(braked, speed_kmh, profile)
        return to_stop_m if math.isinf(to_stop_m) else to_stop_m - actual_m(braked, final_kmh, profile)

    def fits(speed_kmh: float, coefficient: float) -> bool:
        total_m = preparatory_m(train, speed_kmh) + slowing_m(speed_kmh, coefficient)
        return math.isfinite(total_m) and total_m <= (problem.distance_m or math.inf)

    unknown = "speed" if speed_kmh is None else "coefficient" if coefficient is None else "distance"
    # An unknown starts at its most favourable value; if that does not fit, nothing does.
    found_kmh, found_coefficient = speed_kmh or final_kmh + 0.01, coefficient or MAX_COEFFICIENT
    if not fits(found_kmh, found_coefficient):
        return Solution(unknown, speed_kmh, coefficient, distance_m=problem.distance_m)
    if speed_kmh is None:
        found_kmh = _boundary(lambda trial: fits(trial, found_coefficient), found_kmh, TOP_SPEED_KMH)
    elif coefficient is None:
        found_coefficient = _boundary(lambda trial: fits(found_kmh, trial), found_coefficient, 0)
    parts_m = preparatory_m(train, found_kmh), slowing_m(found_kmh, found_coefficient)
    return Solution(unknown, found_kmh, found_coefficient, *parts_m, sum(parts_m))


def _boundary(fits: Callable[[float], bool], good: float, bad: float) -> float:
    """Bisection that ends on the side that fits."""
    for _ in range(30):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if fits(middle) else (good, middle)
    return good


def _at(resistance: Resistance, speed_kmh: float) -> float:
    return resistance[0] + resistance[1] * speed_kmh + resistance[2] * speed_kmh**2


@lru_cache(64)
def _as_type(train: Train) -> TrainType:
    braking = tuple((v, retarding_force(train, v) * GRAVITY_MS2 / 1000) for v in range(TOP_SPEED_KMH + 1))
    return TrainType(train.length_m, TOP_SPEED_KMH, _ROTATING_MASS, preparation_s(train), braking, ((0, 0),))
