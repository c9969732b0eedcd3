"""Token buckets, one for each key."""

from collections.abc import Hashable


class RateLimiter:
    """Each key may pass `burst` times at once and `per_s` times a second. Beyond `max_keys` the oldest is forgotten."""

    def __init__(self, per_s: float, burst: int, max_keys: int) -> None:
        self._interval_s = 1 / per_s
        self._allowance_s = (burst - 0.5) * self._interval_s  # the half keeps rounding from costing a token
        self._max_keys = max_keys
        self._full_at: dict[Hashable, float] = {}

    def allows(self, key: Hashable, now: float) -> bool:
        full_at = self._full_at.get(key)
        if full_at is None:
            if len(self._full_at) >= self._max_keys:
                self._forget_older_half()
            full_at = now
        elif full_at < now:
            full_at = now
        elif full_at - now > self._allowance_s:
            return False
        self._full_at[key] = full_at + self._interval_s
        return True

    def _forget_older_half(self) -> None:
        by_age = sorted(self._full_at.items(), key=lambda item: item[1])
        self._full_at = dict(by_age[(len(by_age) + 1) // 2 :])
