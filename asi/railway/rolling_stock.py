"""Train types, and the files that describe them."""

from collections.abc import Iterable, Mapping
from functools import cache
from importlib.resources import files
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import msgspec

from asi.inputs.errors import InputError, choices
from asi.inputs.toml import Table, convert, load_toml, parse_toml
from asi.railway.line import MAX_SPEED_KMH, Label, SpeedLimit

_Point = tuple[Annotated[float, msgspec.Meta(ge=0, le=MAX_SPEED_KMH)], Annotated[float, msgspec.Meta(ge=0, le=3)]]
Curve = Annotated[tuple[_Point, ...], msgspec.Meta(min_length=1, max_length=1000)]


class TrainType(Table, frozen=True, cache_hash=True):
    """`braking` and `traction` are (km/h, m/s²) points, linear between and level beyond the ends."""

    length_m: Annotated[float, msgspec.Meta(gt=0, le=5000)]
    max_speed_kmh: SpeedLimit
    rotating_mass: Annotated[float, msgspec.Meta(ge=0, le=1)]
    brake_idle_s: Annotated[float, msgspec.Meta(ge=0, le=120)]
    braking: Curve
    traction: Curve
    description: str = ""

    def __post_init__(self) -> None:
        for key, points in (("braking", self.braking), ("traction", self.traction)):
            if any(later <= earlier for (earlier, _), (later, _) in pairwise(points)):
                raise ValueError(f"the speeds of '{key}' must increase from point to point")
        if any(deceleration == 0 for _, deceleration in self.braking):
            raise ValueError("every deceleration of 'braking' must be above 0")
        if self.braking[-1][0] < self.max_speed_kmh:
            raise ValueError(f"'braking' ends at {self.braking[-1][0]:g} km/h, below 'max_speed_kmh'")


RollingStock = Mapping[str, TrainType]


class _RollingStockFile(Table, frozen=True):
    types: Annotated[dict[Label, TrainType], msgspec.Meta(min_length=1, max_length=1000)]


def read_rolling_stock(path: Path) -> RollingStock:
    """The types of one file alone."""
    return load_toml(path, _RollingStockFile).types


def load_rolling_stock(paths: Iterable[Path | str] = ()) -> RollingStock:
    """The shipped types and those of `paths`. A later type replaces an earlier one of its name."""
    types = dict(_shipped())
    for path in paths:
        types.update(read_rolling_stock(Path(path)))
    return types


def find_type(rolling_stock: RollingStock, name: str, place: str) -> TrainType:
    if name not in rolling_stock:
        raise InputError(f"{place}: unknown train type {name!r}; {choices(name, rolling_stock)}")
    return rolling_stock[name]


@cache
def _shipped() -> RollingStock:
    name = "rolling_stock.toml"
    text = (files("asi.railway") / "data" / name).read_text("utf-8")
    return convert(parse_toml(text, name), _RollingStockFile, name).types
