"""Options that the commands of `asi-onboard` share."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from asi.inputs.errors import InputError
from asi.inputs.toml import convert
from asi.railway.line import BrakingRatio, KmPost, Label, Level, SpeedLimit, Stretch, TrainNumber
from onboard_emulator.tax2 import Parity

if TYPE_CHECKING:
    from onboard_emulator.dau import DauSettings
    from onboard_emulator.radio import Radio

DEFAULT_TYPE = "CRH3C"
DEFAULT_LEVEL = 3
DEFAULT_BRAKING_RATIO = 1.0


BaudOption = Annotated[int, typer.Option("--baud", min=50, max=4_000_000, metavar="N", help="Of the serial line.")]
ParityOption = Annotated[Parity, typer.Option("--parity", help="Of the serial line; 8 data bits and 1 stop bit.")]
DelayOption = Annotated[float, typer.Option("--delay", metavar="S", help="The radio delays each report.")]
JitterOption = Annotated[float, typer.Option("--jitter", metavar="S", help="Up to this much more, at random.")]
LossOption = Annotated[float, typer.Option("--loss", metavar="SHARE", help="The radio loses this share, 0 to 1.")]
DeadZoneOption = Annotated[
    list[str] | None,
    typer.Option("--dead-zone", metavar="FROM:TO", help="No radio between two km posts. May be repeated."),
]
SeedOption = Annotated[int, typer.Option("--seed", metavar="N", help="Of the radio's jitter and loss.")]


def checked(option: str, value: Any, schema: Any) -> Any:
    """An option's value, within the bounds that files and the wire set for it."""
    return value if value is None else convert(value, schema, f"{option} {value!r}")


def km_post(option: str, text: str) -> KmPost:
    """From `K1974+350`, or from metres."""
    try:
        value: float | str = float(text) if text.lstrip("-").replace(".", "", 1).isdecimal() else text
        return KmPost.parse(value)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def train_number(text: str | None) -> str | None:
    try:
        checked("--train", text, TrainNumber)
    except (InputError, UnicodeError):
        raise InputError(f"--train {text!r}: expected 1 to 32 printable characters, without / + #") from None
    return text


def dau_settings(
    train_type: str | None, level: int | None, braking_ratio: float | None, max_speed: float | None, train: str | None
) -> "DauSettings":
    from onboard_emulator.dau import DauSettings

    return DauSettings(
        checked("--type", DEFAULT_TYPE if train_type is None else train_type, Label),
        checked("--braking-ratio", DEFAULT_BRAKING_RATIO if braking_ratio is None else braking_ratio, BrakingRatio),
        checked("--level", DEFAULT_LEVEL if level is None else level, Level),
        checked("--max-speed", max_speed, SpeedLimit),
        train_number(train),
    )


def radio_from(delay_s: float, jitter_s: float, loss: float, dead_zones: list[str] | None, seed: int) -> "Radio":
    import random

    from asi.inputs.toml import Share
    from onboard_emulator.radio import Delay, Radio, RadioSettings

    settings = RadioSettings(
        checked("--delay", delay_s, Delay),
        checked("--jitter", jitter_s, Delay),
        checked("--loss", loss, Share),
        tuple(_dead_zone(text) for text in dead_zones or ()),
    )
    return Radio(settings, random.Random(seed))


def _dead_zone(text: str) -> Stretch:
    posts = [km_post("--dead-zone", post) for post in text.split(":")]
    if len(posts) != 2 or posts[0] == posts[1]:
        raise InputError(f"--dead-zone: expected two different km posts, such as K1985+000:K1987+500, got {text!r}")
    return Stretch(*posts)
