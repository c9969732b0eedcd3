"""Messages that a radio or a fault holds up."""

import asyncio
from collections.abc import Callable

from asi.service.clock import Clock

MAX_UNDER_WAY = 10_000


class DelayLine:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._under_way: set[asyncio.Task[None]] = set()

    def send(self, delay_s: float | None, arrive: Callable[[], object]) -> None:
        """With no delay it arrives at once; with None, or beyond MAX_UNDER_WAY, never."""
        if delay_s == 0:
            arrive()
        elif delay_s is not None and len(self._under_way) < MAX_UNDER_WAY:
            task = asyncio.create_task(self._deliver(self._clock.now() + delay_s, arrive))
            self._under_way.add(task)
            task.add_done_callback(self._under_way.discard)

    def close(self) -> None:
        for task in self._under_way:
            task.cancel()

    async def _deliver(self, at: float, arrive: Callable[[], object]) -> None:
        await self._clock.sleep_until(at)
        arrive()
