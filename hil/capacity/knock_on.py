"""Knock-on delay: one train runs late, and those behind it pay."""

from collections.abc import Sequence

from msgspec.structs import replace

from asi.engine import Settings
from hil.scenario import Scenario, TrainEntry
from hil.world import simulate

BEFORE = 3  # trains in front of the late one, so that it meets a busy station
AFTER = 10


def knock_on_s(
    mix: Scenario, trains: Sequence[TrainEntry], gaps_s: Sequence[float], late_s: float, settings: Settings
) -> list[float]:
    """How much later each train leaves when the one at place BEFORE enters late. The late one's own is left out."""
    enters_s, timetable = 0.0, []
    for place, (train, gap_s) in enumerate(zip(trains, gaps_s, strict=True)):
        enters_s += gap_s if place else 0.0
        timetable.append(replace(train, enters=enters_s))
    on_time_s = _delays_s(mix, timetable, settings)
    timetable[BEFORE] = replace(timetable[BEFORE], late_s=late_s)
    extra_s = [late - on_time for late, on_time in zip(_delays_s(mix, timetable, settings), on_time_s, strict=True)]
    return extra_s[:BEFORE] + extra_s[BEFORE + 1 :]


def _delays_s(mix: Scenario, timetable: Sequence[TrainEntry], settings: Settings) -> list[float]:
    trips = simulate(mix.with_script(trains=tuple(timetable), faults=(), actions=(), duration_s=None), settings).trips
    delays_s = [delay_s for train in timetable if (delay_s := trips[train.train].delay_s) is not None]
    assert len(delays_s) == len(timetable), "a train did not get through"
    return delays_s
