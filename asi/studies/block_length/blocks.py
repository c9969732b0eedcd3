"""Signals along a gradient profile, and the intervals that they allow."""

import math
from bisect import bisect_right
from itertools import accumulate, pairwise

from asi.inputs.errors import InputError
from asi.railway.station import Profile
from asi.studies.block_length.brakes import stopping_m
from asi.studies.block_length.case import Case


class Haul:
    """The line of a case. Positions count from the start of its profile."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.length_m = case.line.length_m
        self._edges_m = list(accumulate(slope.length_m for slope in case.line.profile))[:-1]
        self._slopes = [slope.permille for slope in case.line.profile]
        # The lowest gradient under the train changes only as its head or its tail passes an edge.
        self._changes_m = sorted({edge_m + shift_m for edge_m in self._edges_m for shift_m in (0, case.train.length_m)})
        heads_m = [(a + b) / 2 for a, b in pairwise([0.0, *self._changes_m, self.length_m + 2 * case.train.length_m])]
        self._lowest = list(map(self._lowest_under, heads_m))

    def profile_before(self, position_m: float) -> Profile:
        """Backwards from a stopping point: at each place, the lowest gradient under the train."""
        last = bisect_right(self._changes_m, position_m - 1e-9)
        backs_m = [0.0, *(position_m - change_m for change_m in reversed(self._changes_m[:last]))]
        return tuple(zip(backs_m, self._lowest[last::-1], strict=True))

    def stopping_m(self, position_m: float) -> float:
        """The braking distance that ends at a point."""
        distance_m = stopping_m(self.case.train, self.case.speed_kmh, self.profile_before(position_m))
        if math.isinf(distance_m):
            raise InputError(
                f"line.profile: from {self.case.speed_kmh:g} km/h the train cannot stop at {position_m:.0f} m: "
                "the descent outweighs its brakes"
            )
        return distance_m

    def shortest_signals_m(self, aspects: int) -> list[float]:
        """Laid backwards from the end, in whole metres, until the line is covered and one interval fits.
        A braking distance spans one block with three aspects, and two with four."""
        span, signals_m = aspects - 2, [self.length_m]
        while signals_m[-1] > 0 or len(signals_m) <= aspects:
            last_m = signals_m[-1]
            block_m = max(self.stopping_m(last_m) / span, self.case.min_block_m)
            if span == 2 and len(signals_m) > 1:
                block_m = max(block_m, self.stopping_m(signals_m[-2]) - (signals_m[-2] - last_m))
            signals_m.append(last_m - math.ceil(block_m))
        return signals_m[::-1]

    def spacings_m(self, signals_m: list[float], blocks: int) -> list[tuple[float, float]]:
        """S = Z l_bl + l_p, with the place of the following train, at each signal."""
        length_m = self.case.train.length_m
        return [
            (near_m, far_m - near_m + length_m) for near_m, far_m in zip(signals_m, signals_m[blocks:], strict=False)
        ]

    def moving_spacings_m(self) -> list[tuple[float, float]]:
        """One braking distance, the margin and the train, sampled along the line and at every change of gradient."""
        evenly_m = (self.length_m * step / 200 for step in range(201))
        stops_m = sorted({*evenly_m, *(change_m for change_m in self._changes_m if change_m < self.length_m)})
        extra_m = self.case.moving_block_margin_m + self.case.train.length_m
        return [(stop_m - (braking_m := self.stopping_m(stop_m)), braking_m + extra_m) for stop_m in stops_m]

    def _lowest_under(self, head_m: float) -> float:
        tail, head = (bisect_right(self._edges_m, at_m) for at_m in (head_m - self.case.train.length_m, head_m))
        return min(self._slopes[tail : head + 1])
