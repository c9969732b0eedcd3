"""Fill a period with trains in random order, each as early as the ones before it allow."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, partial
from itertools import accumulate
from random import Random
from typing import NamedTuple

from asi.studies.throat.case import Case, Kind
from asi.studies.throat.paths import Path, conflict, paths_of

DECK_TRAINS = 20  # one for each 5 % of the mix
_SLACK_S = 1e-6  # sums of intervals are not exact


class Booking(NamedTuple):
    path: Path
    enters_s: float


class Yard:
    def __init__(self, case: Case, *, partitioned: bool, published: bool) -> None:
        self.case = case
        self.paths = paths_of(case, partitioned=partitioned, published=published)
        preferred = sorted(self.paths, key=lambda path: -path.priority)
        self._choices = {kind: [path for path in preferred if path.kind is kind] for kind in Kind}
        self._conflict = cache(partial(conflict, case))
        self._barred = {a.number: {b.number: self._barred_gaps(a, b) for b in self.paths} for a in self.paths}
        self._reach_s = {
            number: max((high_s for gaps in row.values() for _, high_s in gaps), default=0.0)
            for number, row in self._barred.items()
        }

    def trials(self, mix: Mapping[Kind, float], count: int, seed: int) -> list[list[Booking]]:
        """Trial n draws the same numbers in every yard, so that two yards meet the same trains."""
        return [self.fill(random_kinds(mix, Random(f"{seed}/{trial}"))) for trial in range(count)]

    def fill(self, kinds: Iterable[Kind]) -> list[Booking]:
        """A train counts if its arrival interval ends within the period."""
        bookings: list[Booking] = []
        present: list[Booking] = []
        earliest_s = 0.0
        for kind in kinds:
            present = [b for b in present if b.enters_s + self._reach_s[b.path.number] > earliest_s]
            booking = self._book(kind, earliest_s, present)
            earliest_s = booking.enters_s + booking.path.arrival_interval_s + self.case.buffer_s
            if earliest_s > self.case.period_min * 60 + _SLACK_S:
                break
            bookings.append(booking)
            present.append(booking)
        return bookings

    def _book(self, kind: Kind, earliest_s: float, present: list[Booking]) -> Booking:
        """The path that is free first; of several, the one with the highest priority."""
        options = []
        for path in self._choices[kind]:
            barred = sorted(
                (since_s + low_s, since_s + high_s)
                for other, since_s in present
                for low_s, high_s in self._barred[other.number][path.number]
            )
            enters_s = earliest_s
            for low_s, high_s in barred:
                if low_s < enters_s < high_s:
                    enters_s = high_s
            if enters_s == earliest_s:
                return Booking(path, enters_s)
            options.append(Booking(path, enters_s))
        return min(options, key=lambda booking: round(booking.enters_s, 6))

    def _barred_gaps(self, first: Path, second: Path) -> list[tuple[float, float]]:
        """The times after `first` has entered at which `second` may not."""
        buffer_s = self.case.buffer_s
        return [
            (ours.start_s - theirs.end_s - buffer_s, high_s)
            for ours in first.holdings
            for theirs in second.holdings
            if (high_s := ours.end_s - theirs.start_s + buffer_s) > first.arrival_interval_s
            and self._conflict(ours.place, theirs.place)
        ]


def random_kinds(mix: Mapping[Kind, float], random: Random) -> Iterator[Kind]:
    """Shuffled decks that each hold the mix, as constraint (11) asks. Were trains drawn one by one, the best period
    would be one that happened to lack the awkward kinds. A share that is no whole number of trains is met on average.
    """
    kinds = [kind for kind in Kind if mix.get(kind)]
    ends = list(accumulate(mix[kind] for kind in kinds))
    while True:
        offset = random.random()
        deck = [kinds[bisect_left(ends, (card + offset) / DECK_TRAINS * ends[-1])] for card in range(DECK_TRAINS)]
        random.shuffle(deck)
        yield from deck
