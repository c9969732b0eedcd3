"""Running a program's jobs until it is told to stop."""

import asyncio
import contextlib
import signal
from collections.abc import Coroutine
from typing import Any

Job = Coroutine[Any, Any, object]


def run_until_stopped(*jobs: Job) -> None:
    """Run the jobs until SIGINT or SIGTERM, or until one ends. Then cancel the rest and let them clean up."""

    async def main() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await until_first_ends(stop.wait(), *jobs)

    with contextlib.suppress(KeyboardInterrupt):  # one that came before the handlers were in place
        asyncio.run(main())


async def until_first_ends(*jobs: Job) -> None:
    """Run the jobs until one ends, then cancel the others, the last first. A job's exception is raised as it is."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        # One by one, so that a job can still use those before it, such as its link, while it cleans up.
        for task in reversed(tasks):
            task.cancel()
            await asyncio.wait([task])
    errors = [error for task in tasks if not task.cancelled() and (error := task.exception())]
    if errors:
        raise errors[0]
