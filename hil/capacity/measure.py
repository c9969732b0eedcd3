"""Capacity and knock-on delay under each trigger, for the same trains."""

import operator
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from asi.engine import Settings
from asi.protocol.messages import Trigger
from hil.capacity.estimate import SAMPLES, Estimate, estimate, ratio
from hil.capacity.knock_on import AFTER, BEFORE, knock_on_s
from hil.capacity.mix import draw_trains
from hil.capacity.packing import Limit, Slot, pack
from hil.compare import USUAL_LOCKING
from hil.parallel import in_parallel
from hil.scenario import Scenario, TrainEntry

T = TypeVar("T")

WARM_UP = 3  # trains that find the station empty, and are not counted
STEPS = len(Trigger) * (1 + SAMPLES)


@dataclass(frozen=True)
class Capacity:
    trigger: Trigger
    trains_per_h: Estimate
    gain_percent: Estimate  # over the fixed rule
    limits: dict[Limit, int]  # how many trains each kept from an earlier slot
    knock_on_s: Estimate  # summed over the other trains
    knock_on_change_s: Estimate  # from the fixed rule's
    ahead_s: Estimate  # of the trains in front of the late one, which its routes can keep from leaving
    followers_s: list[Estimate]  # of the first, second, ... train behind the late one


def measure(
    mix: Scenario, batch: int, seed: int, late_s: float, buffer_s: float, step_done: Callable[[], object]
) -> list[Capacity]:
    """Pack SAMPLES batches of trains. Knock-on delay is measured on one timetable: the fixed rule's, with buffers."""
    trains = draw_trains(mix, WARM_UP + SAMPLES * batch, seed)
    variants = [Settings(trigger=trigger, locking=locking) for trigger, locking in USUAL_LOCKING.items()]
    packed = _run([partial(_packed, mix, trains, settings) for settings in variants], step_done)
    gaps_s = [slot.gap_s + buffer_s for slot in packed[0]]
    size = BEFORE + 1 + AFTER
    windows = [
        slice(start, start + size) for start in (n * (len(trains) - size) // (SAMPLES - 1) for n in range(SAMPLES))
    ]
    trials = _run(
        [partial(knock_on_s, mix, trains[w], gaps_s[w], late_s, settings) for settings in variants for w in windows],
        step_done,
    )
    fixed_spans_s, rows = _spans_s(packed[0], batch), []
    for number, (settings, slots) in enumerate(zip(variants, packed, strict=True)):
        spans_s, own = _spans_s(slots, batch), trials[number * SAMPLES : (number + 1) * SAMPLES]
        gain, limits = ratio(fixed_spans_s, spans_s), Counter(slot.limit for slot in slots[WARM_UP:])
        rows.append(
            Capacity(
                settings.trigger,
                ratio([3600.0 * batch] * SAMPLES, spans_s),
                Estimate(100 * (gain.mean - 1), 100 * gain.half_width),
                {limit: limits[limit] for limit in Limit},
                estimate([sum(trial) for trial in own]),
                estimate([sum(trial) - sum(fixed) for trial, fixed in zip(own, trials, strict=False)]),
                estimate([sum(trial[:BEFORE]) for trial in own]),
                [estimate([trial[BEFORE + place] for trial in own]) for place in range(AFTER)],
            )
        )
    return rows


def _packed(mix: Scenario, trains: Sequence[TrainEntry], settings: Settings) -> list[Slot]:
    return list(pack(mix, trains, settings))


def _spans_s(slots: Sequence[Slot], batch: int) -> list[float]:
    return [sum(slot.gap_s for slot in slots[start : start + batch]) for start in range(WARM_UP, len(slots), batch)]


def _run(jobs: Iterable[Callable[[], T]], step_done: Callable[[], object]) -> list[T]:
    results = []
    for result in in_parallel(operator.call, list(jobs)):
        results.append(result)
        step_done()
    return results
