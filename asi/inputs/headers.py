"""Which column is which: by name in any spelling, with its unit, or as `--map` says."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from asi.inputs.errors import InputError, choices
from asi.inputs.values import clean, squash

_BRACKETS = re.compile(r"[(\[【](.*?)[)\]】]")
_CHINESE = re.compile(r"[\u4e00-\u9fff]+")


@dataclass(frozen=True)
class Field:
    """A column that a reader looks for. `names` and the keys of `units` are written as `squash` leaves them."""

    key: str
    names: str  # parted by spaces
    units: Mapping[str, float] = field(default_factory=dict)  # each as a multiple of the reader's own unit
    required: bool = False


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    unit: str = ""  # whatever stands beside the name: a unit, a time zone or a remark


class Headers:
    """Recognises the titles of some fields. `mapping` holds FIELD=COLUMN pairs; FIELD may carry a unit."""

    def __init__(self, fields: Sequence[Field], mapping: Iterable[str] = ()) -> None:
        self.fields = {each.key: each for each in fields}
        self._spellings: dict[str, tuple[str, str]] = {}
        for each in fields:
            for name in each.names.split():
                self._spellings[name] = each.key, ""
                for unit in each.units:
                    self._spellings[name + unit] = self._spellings[f"{name}in{unit}"] = each.key, unit
        self.mapped = dict(self._parse_pair(pair) for text in mapping for pair in re.split(r",(?=[^,]*=)", text))

    def match(self, titles: Sequence[str]) -> dict[str, list[Column]]:
        """For each field, the columns that could be it."""
        found: dict[str, list[Column]] = {}
        taken = {key for key, _ in self.mapped.values()}
        for index, title in enumerate(map(clean, titles)):
            remark = " ".join(_BRACKETS.findall(title))
            if mapped := self.mapped.get(squash(title)) or self.mapped.get(squash(_BRACKETS.sub("", title))):
                key, unit = mapped
                own_key, own_unit = self._recognise(title) or (key, remark)
                found.setdefault(key, []).append(Column(index, title, unit or (own_unit if own_key == key else remark)))
            elif (known := self._recognise(title)) and known[0] not in taken:
                found.setdefault(known[0], []).append(Column(index, title, known[1]))
        for key, columns in found.items():
            found[key] = [column for column in columns if squash(column.title) == squash(key)] or columns
        return found

    def _recognise(self, title: str) -> tuple[str, str] | None:
        if whole := self._spellings.get(squash(title)):
            return whole
        bare, remark = _BRACKETS.sub("", title), " ".join(_BRACKETS.findall(title))
        known = self._spellings.get(squash(bare))
        if known is None:  # perhaps in two languages
            chinese = self._spellings.get("".join(_CHINESE.findall(bare)))
            english = self._spellings.get(squash(_CHINESE.sub("", bare)))
            known = english if chinese and english and chinese[0] == english[0] else None
        if known is None:
            return None
        key, unit = known
        translated_key, translated_unit = self._spellings.get(squash(remark), (None, ""))
        return key, unit or (translated_unit if translated_key == key else remark)

    def _parse_pair(self, pair: str) -> tuple[str, tuple[str, str]]:
        left, _, right = map(clean, pair.partition("="))
        if not (left and squash(right)):
            raise InputError(f"--map: expected FIELD=COLUMN, such as speed_kmh=V, got {pair!r}")
        for name, title in ((left, right), (right, left)):
            if known := self._recognise(name):
                return squash(title), known
        raise InputError(f"--map: unknown field {left!r}; {choices(left, self.fields)}")
