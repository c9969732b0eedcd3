"""The one exception that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches

MAX_CHOICES_SHOWN = 12


class InputError(ValueError):
    """Bad input. The message names the place and the cause; commands print it and exit with 2."""


def choices(wrong: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the likely one, or else what there is."""
    names = list(known)
    by_folded = {name.casefold(): name for name in names}
    if close := get_close_matches(wrong.casefold(), by_folded, n=1, cutoff=0.75):
        return f"did you mean {by_folded[close[0]]!r}?"
    if not names:
        return "none is defined"
    more = ", ..." if len(names) > MAX_CHOICES_SHOWN else ""
    return f"choose from {', '.join(names[:MAX_CHOICES_SHOWN])}{more}"
