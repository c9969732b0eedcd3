"""The railway's words as they stand in people's tables, in English and Chinese."""

import re

import msgspec

from asi.inputs.headers import Field
from asi.inputs.values import AmbiguousError, clean, parse_word, shown
from asi.railway.line import Direction, TrainNumber

TRAIN_NAMES = "train trainno trainnumber trainnum trainid trainname headcode 车次 车次号 列车车次 列车号 列车"
DATE_FIELD = Field("date", "date day 日期 运行日期 开行日期")

_DIRECTIONS = {
    **dict.fromkeys(["down", "dn", "downline", "下行", "下", "下行线", "下行方向"], Direction.DOWN),
    **dict.fromkeys(["up", "upline", "上行", "上", "上行线", "上行方向"], Direction.UP),
}
_LETTERS_AND_NUMBER = re.compile(r"([a-z]{0,2}) ?(\d+)(?:[.,]0+| ?次)?", re.IGNORECASE)


def parse_direction(text: str) -> Direction:
    return parse_word(text, _DIRECTIONS, "up or down (上行 or 下行)")


def parse_train(text: str) -> str:
    """`g1001` and `G1001次` are G1001. A name of another form is kept as it is."""
    name = decoded(text)
    if match := _LETTERS_AND_NUMBER.fullmatch(name):
        name = match[1].upper() + match[2]
    try:
        return str(msgspec.convert(name, TrainNumber))
    except msgspec.ValidationError:
        cause = f"expected up to 32 characters without / + or #, got {shown(text)}"
        raise ValueError(cause if name else "is empty") from None


def decoded(text: str) -> str:
    """A name, cleaned. Unlike a number or a keyword, a garbled one would pass for another name."""
    if "\N{REPLACEMENT CHARACTER}" in text:
        raise AmbiguousError(f"{shown(text)} is not text in UTF-8, UTF-16 or GB18030; save the file as UTF-8")
    return clean(text)
