"""The referee's own need(v): a plain integration over distance, where the ASi steps over speed."""

import math
from bisect import bisect_left
from functools import lru_cache

from asi.railway.line import GRAVITY_MS2, KMH_PER_MS, Direction
from asi.railway.rolling_stock import TrainType
from asi.railway.station import Station
from onboard_emulator.dynamics import TrueState, value_at

STEP_M = 20.0
MAX_BRAKING_M = 100_000.0


def true_need_m(station: Station, state: TrueState, signal_m: float) -> float:
    level = station.levels.get(state.ctcs_level)
    transfer_s = level.transfer_s if level else max((times.transfer_s for times in station.levels.values()), default=0)
    protection_m, speed_ms = station.rules.protection_m, state.speed_kmh / KMH_PER_MS
    slope = (station, state.direction, signal_m - state.direction.sign * protection_m) if station.gradients else None
    energies = _energies(state.train_type, state.braking_ratio, slope)
    step = bisect_left(energies, speed_ms * speed_ms / 2)
    if step == len(energies):
        return math.inf
    braking_m = 0.0
    if step:
        braking_m = STEP_M * (step - (energies[step] - speed_ms * speed_ms / 2) / (energies[step] - energies[step - 1]))
    return speed_ms * (transfer_s + state.train_type.brake_idle_s) + braking_m + protection_m


@lru_cache(1024)
def _energies(train_type: TrainType, ratio: float, slope: tuple[Station, Direction, float] | None) -> list[float]:
    """v²/2 of a train that just stops, every STEP_M back from the stopping point."""
    energies, top = [0.0], ((train_type.max_speed_kmh + 1) / KMH_PER_MS) ** 2 / 2
    slowing_ms2 = gravity_ms2 = 0.0
    while energies[-1] < top and len(energies) * STEP_M < MAX_BRAKING_M:
        if slope:
            station, direction, stop_m = slope
            middle_m = stop_m - direction.sign * ((len(energies) - 0.5) * STEP_M + train_type.length_m / 2)
            gravity_ms2 = GRAVITY_MS2 * station.gradient_permille(middle_m, direction) / 1000
        midway_kmh = math.sqrt(2 * energies[-1] + slowing_ms2 * STEP_M) * KMH_PER_MS
        slowing_ms2 = (ratio * value_at(train_type.braking, midway_kmh) + gravity_ms2) / (1 + train_type.rotating_mass)
        if slowing_ms2 <= 0:
            break
        energies.append(energies[-1] + slowing_ms2 * STEP_M)
    return energies
