"""The radio between a train and the broker."""

import random
from typing import Annotated

from msgspec import Meta

from asi.inputs.toml import Share, Table
from asi.railway.line import Stretch

MAX_DELAY_S = 600
MAX_DEAD_ZONES = 1000

Delay = Annotated[float, Meta(ge=0, le=MAX_DELAY_S)]


class RadioSettings(Table, frozen=True):
    """By default a perfect radio."""

    delay_s: Delay = 0.0
    jitter_s: Delay = 0.0  # up to this much more, uniformly, so that reports can overtake each other
    loss: Share = 0.0
    dead_zones: Annotated[tuple[Stretch, ...], Meta(max_length=MAX_DEAD_ZONES)] = ()


class Radio:
    """Draws each report's fate. `settings` may be replaced at any time."""

    def __init__(self, settings: RadioSettings, rng: random.Random) -> None:
        self.settings = settings
        self._rng = rng

    def delay_s(self, position_m: float) -> float | None:
        """How long a report sent from this km post is under way; None if it is lost."""
        settings = self.settings
        for zone in settings.dead_zones:
            if zone.low_m <= position_m <= zone.high_m:
                return None
        if settings.loss and self._rng.random() < settings.loss:
            return None
        return settings.delay_s + (settings.jitter_s and settings.jitter_s * self._rng.random())
