"""What the studies' case files have in common."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import msgspec

from asi.inputs.errors import choices

Name = Annotated[str, msgspec.Meta(pattern=r"^[\w-]{1,32}$(?!\n)")]
Duration = Annotated[float, msgspec.Meta(ge=0, le=3600)]
Length = Annotated[float, msgspec.Meta(ge=1, le=20_000)]
Margin = Annotated[float, msgspec.Meta(ge=0, le=1000)]
Rate = Annotated[float, msgspec.Meta(ge=0.01, le=3)]
Permille = Annotated[float, msgspec.Meta(ge=-100, le=100)]


@dataclass(frozen=True)
class Setting:
    """What a run needs besides its case."""

    seed: int
    folder: Path  # files that the case names are looked for here
    compare: bool  # the case is the paper's, so its figures can stand beside ours


def require_known(key: str, kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise ValueError(f"{key}: unknown {kind} {name!r}; {choices(name, known)}")


def require_distinct(key: str, values: Iterable[object]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise ValueError(f"{key}: {value!r} is listed {count} times")
