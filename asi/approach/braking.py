"""Service braking distance: tables built once with NumPy, so that a report costs a look-up."""

import math
from array import array
from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from asi.railway.line import GRAVITY_MS2, KMH_PER_MS, MAX_SPEED_KMH
from asi.railway.rolling_stock import Curve, TrainType
from asi.railway.station import LEVEL_TRACK, Profile

TOP_SPEED_KMH = MAX_SPEED_KMH + 20  # tables leave room for tolerances above the highest report
CACHED_TABLES = 1024

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class BrakingCurve:
    """Distance and time to a standstill, by speed. The table ends where the brakes no longer hold the train."""

    speeds_kmh: "array[float]"
    distances_m: "array[float]"
    times_s: "array[float]"

    def distance_m(self, speed_kmh: float) -> float:
        """Infinite if the train cannot stop."""
        speeds, distances = self.speeds_kmh, self.distances_m
        upper = bisect_left(speeds, speed_kmh)
        if upper == len(speeds):
            return math.inf
        if upper == 0:
            return 0.0
        low, high = speeds[upper - 1], speeds[upper]
        share = (speed_kmh * speed_kmh - low * low) / (high * high - low * low)
        return distances[upper - 1] + share * (distances[upper] - distances[upper - 1])

    def time_s(self, speed_kmh: float) -> float:
        """Rounded up to the table's next speed."""
        upper = bisect_left(self.speeds_kmh, speed_kmh)
        return self.times_s[upper] if upper < len(self.times_s) else math.inf

    def speed_kmh(self, distance_m: float) -> float:
        """The highest speed from which the train stops within a distance."""
        speeds, distances = self.speeds_kmh, self.distances_m
        upper = bisect_left(distances, distance_m)
        if upper in (0, len(speeds)):
            return speeds[-1] if upper else 0.0
        share = (distance_m - distances[upper - 1]) / (distances[upper] - distances[upper - 1])
        return math.sqrt(speeds[upper - 1] ** 2 + share * (speeds[upper] ** 2 - speeds[upper - 1] ** 2))


def speed_steps(points: Curve) -> tuple[Floats, Floats]:
    """Steps of 1 km/h, split further at a curve's own points, and the curve's value at each speed."""
    at_kmh, values = np.array(points, dtype=float).T
    speeds_kmh = np.array(sorted({*range(TOP_SPEED_KMH + 1), *at_kmh.tolist()}), dtype=float)
    return speeds_kmh, np.interp(speeds_kmh, at_kmh, values)


@lru_cache(CACHED_TABLES)
def braking_curve(train_type: TrainType, braking_ratio: float = 1.0, profile: Profile = LEVEL_TRACK) -> BrakingCurve:
    """L_b, summed backwards from the stopping point, each step at its lowest deceleration."""
    grid_kmh, rates_ms2 = speed_steps(train_type.braking)
    brakes_ms2 = braking_ratio * np.minimum(rates_ms2[:-1], rates_ms2[1:])
    speeds_kmh, distances_m, times_s = [0.0], [0.0], [0.0]
    ends_m = [start_m for start_m, _ in profile[1:]] + [math.inf]
    for (_, permille), end_m in zip(profile, ends_m, strict=True):
        step = int(np.searchsorted(grid_kmh, speeds_kmh[-1], side="right"))
        slowing_ms2 = (brakes_ms2[step - 1 :] + GRAVITY_MS2 * permille / 1000) / (1 + train_type.rotating_mass)
        slowing_ms2 = slowing_ms2[: np.argmax(np.append(slowing_ms2, 0) <= 0)]
        edges_ms = np.append(speeds_kmh[-1], grid_kmh[step : step + len(slowing_ms2)]) / KMH_PER_MS
        reached_m = distances_m[-1] + np.cumsum(np.diff(edges_ms**2) / (2 * slowing_ms2))
        inside = int(np.searchsorted(reached_m, end_m, side="right"))
        speeds_kmh += grid_kmh[step : step + inside].tolist()
        distances_m += reached_m[:inside].tolist()
        times_s += (times_s[-1] + np.cumsum(np.diff(edges_ms) / slowing_ms2)[:inside]).tolist()
        if inside == len(slowing_ms2):
            break
        # The gradient changes within a step: split the step there.
        rate_ms2, from_ms = float(slowing_ms2[inside]), float(edges_ms[inside])
        at_end_ms = math.sqrt(from_ms**2 + 2 * rate_ms2 * (end_m - distances_m[-1]))
        if at_end_ms * KMH_PER_MS > speeds_kmh[-1]:
            speeds_kmh.append(at_end_ms * KMH_PER_MS)
            distances_m.append(end_m)
            times_s.append(times_s[-1] + (at_end_ms - from_ms) / rate_ms2)
    return BrakingCurve(array("d", speeds_kmh), array("d", distances_m), array("d", times_s))
