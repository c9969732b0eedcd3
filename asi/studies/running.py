"""The quickest run between two points, under speed limits, gradients and a jerk limit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from asi.approach.braking import Floats, braking_curve
from asi.approach.traction import traction_curve
from asi.inputs.errors import InputError
from asi.railway.line import GRAVITY_MS2, KMH_PER_MS
from asi.railway.rolling_stock import TrainType

STEP_M = 0.25
MAX_STEPS = 20_000  # a longer run takes longer steps
SAMPLES = 10_000  # of a run smoothed for jerk


class Piece(NamedTuple):
    """Track with one limit and one gradient. Positions grow, and uphill is positive, in the direction of travel."""

    from_m: float
    to_m: float
    limit_kmh: float
    permille: float = 0.0

    def reversed(self) -> "Piece":
        """As a train in the other direction sees it, on an axis of negated positions."""
        return Piece(-self.to_m, -self.from_m, self.limit_kmh, -self.permille)


@dataclass(frozen=True)
class Run:
    """The head's position and speed over time."""

    times_s: Floats
    positions_m: Floats
    speeds_kmh: Floats

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1])

    def time_at_s(self, position_m: float) -> float:
        return float(np.interp(position_m, self.positions_m, self.times_s))


def quickest_run(
    train: TrainType,
    track: Sequence[Piece],
    from_m: float,
    to_m: float,
    *,
    flying_start: bool = False,
    stop: bool = True,
    head_only: bool = False,
    jerk_ms3: float | None = None,
) -> Run:
    """Off the pieces, the track is level and the train's top speed holds. A limit lasts until the tail has left it,
    unless `head_only`."""
    steps = min(max(math.ceil((to_m - from_m) / STEP_M), 2), MAX_STEPS)
    positions_m = np.linspace(from_m, to_m, steps + 1, dtype=np.float64)
    step_m = (to_m - from_m) / steps
    slopes = _slopes_permille(track, positions_m[:-1] + step_m / 2, train.length_m)
    _check_slopes(train, slopes)
    ramp_s = _strongest_ms2(train, slopes) / jerk_ms3 if jerk_ms3 else 0.0

    speeds = _limits_kmh(train, track, positions_m, head_only, ramp_s).tolist()
    if not flying_start:
        speeds[0] = 0.0
    if stop:
        speeds[-1] = 0.0
    traction = {slope: traction_curve(train, slope) for slope in set(slopes)}
    braking = {slope: braking_curve(train, 1.0, ((0.0, slope),)) for slope in set(slopes)}
    for step, slope in reversed(list(enumerate(slopes))):
        curve = braking[slope]
        speeds[step] = min(speeds[step], curve.speed_kmh(curve.distance_m(speeds[step + 1]) + step_m))
    for step, slope in enumerate(slopes):
        speeds[step + 1] = min(speeds[step + 1], traction[slope].run(speeds[step], step_m, speeds[step + 1])[1])

    speeds_kmh = np.array(speeds)
    if ramp_s:
        speeds_kmh = _level_peaks(speeds_kmh, math.ceil(max(speeds) / KMH_PER_MS * ramp_s / step_m / 2))
    times_s = np.append(0, np.cumsum(2 * step_m * KMH_PER_MS / (speeds_kmh[:-1] + speeds_kmh[1:])))
    run = Run(times_s, positions_m, speeds_kmh)
    return _smoothed(run, ramp_s) if ramp_s else run


def _slopes_permille(track: Sequence[Piece], heads_m: Floats, length_m: float) -> list[float]:
    """The mean gradient under the train, to 0.5 ‰ so that few braking and traction tables are needed."""
    total = np.zeros_like(heads_m)
    for piece in track:
        under_m = np.minimum(heads_m, piece.to_m) - np.maximum(heads_m - length_m, piece.from_m)
        total += piece.permille * np.maximum(under_m, 0)
    slopes: list[float] = (np.round(2 * total / length_m) / 2).tolist()
    return slopes


def _check_slopes(train: TrainType, slopes: list[float]) -> None:
    if GRAVITY_MS2 * max(slopes) / 1000 / (1 + train.rotating_mass) >= train.traction[0][1]:
        raise InputError(f"the train's traction cannot start it on a gradient of {max(slopes):g} ‰")
    if -GRAVITY_MS2 * min(slopes) / 1000 >= min(rate for _, rate in train.braking):
        raise InputError(f"the train's brakes cannot hold it on a gradient of {min(slopes):g} ‰")


def _strongest_ms2(train: TrainType, slopes: list[float]) -> float:
    return max(rate for _, rate in (*train.traction, *train.braking)) + GRAVITY_MS2 * max(map(abs, slopes)) / 1000


def _limits_kmh(train: TrainType, track: Sequence[Piece], heads_m: Floats, head_only: bool, ramp_s: float) -> Floats:
    limits_kmh = np.full_like(heads_m, train.max_speed_kmh)
    for piece in track:
        # Smoothing spreads a change of speed over half a ramp each way, so a limit must be that much longer.
        spare_m = piece.limit_kmh / KMH_PER_MS * ramp_s / 2 + heads_m[1] - heads_m[0]
        until_m = piece.to_m + (0 if head_only else train.length_m)
        inside = (piece.from_m - spare_m <= heads_m) & (heads_m <= until_m + spare_m)
        limits_kmh[inside] = np.minimum(limits_kmh[inside], piece.limit_kmh)
    return limits_kmh


def _level_peaks(speeds_kmh: Floats, reach: int) -> Floats:
    """Cut each peak down to where it is `2 * reach` steps wide: traction must fade before the brakes come on."""
    reach = min(reach, (len(speeds_kmh) - 3) // 2)
    lows = sliding_window_view(np.pad(speeds_kmh, 2 * reach, mode="edge"), 2 * reach + 1).min(axis=1)
    levelled: Floats = sliding_window_view(lows, 2 * reach + 1).max(axis=1)
    return levelled


def _smoothed(run: Run, ramp_s: float) -> Run:
    """Averaging speed over the last `ramp_s` turns each step in acceleration into a ramp, and keeps the distance."""
    times_s = np.linspace(0, run.duration_s + ramp_s, SAMPLES, dtype=np.float64)
    lags_s = np.linspace(0, ramp_s, 65)[:-1] + ramp_s / 128
    speeds_kmh = np.mean([np.interp(times_s - lag_s, run.times_s, run.speeds_kmh) for lag_s in lags_s], axis=0)
    gone_m = np.append(0, np.cumsum(np.diff(times_s) * (speeds_kmh[:-1] + speeds_kmh[1:]) / 2 / KMH_PER_MS))
    # A flying start is half a ramp earlier on the line, since the average lags by that much.
    start_m = run.positions_m[0] - run.speeds_kmh[0] / KMH_PER_MS * ramp_s / 2
    return Run(times_s, start_m + gone_m, speeds_kmh)
