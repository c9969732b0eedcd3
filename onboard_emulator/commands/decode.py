"""`asi-onboard decode`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from asi.cli.common import JsonOption, print_json
from asi.inputs.errors import InputError
from asi.railway.line import BrakingRatio, Label, Level
from onboard_emulator.commands.options import checked, train_number


def decode(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Raw bytes or hex text; - for standard input.")],
    train_type: Annotated[
        str | None, typer.Option("--type", metavar="NAME", help="Add this train type to each report.")
    ] = None,
    level: Annotated[int | None, typer.Option(metavar="N", help="Add this CTCS level.")] = None,
    braking_ratio: Annotated[float | None, typer.Option(metavar="RATIO", help="Add this braking ratio.")] = None,
    train: Annotated[str | None, typer.Option(metavar="NUMBER", help="Replace the frames' train number.")] = None,
    time_zone: Annotated[str, typer.Option(metavar="ZONE", help="Of the TAX2 box's clock.")] = "Asia/Shanghai",
    all_fields: Annotated[bool, typer.Option("--all-fields", help="Add the frame's other fields.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Turn a capture of TAX2 frames into telemetry that `asi replay` reads: CSV, or JSON lines."""
    import csv
    from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

    from onboard_emulator.capture import Capture
    from onboard_emulator.transcript import Transcript

    given = {
        "train": train_number(train),
        "braking_ratio": checked("--braking-ratio", braking_ratio, BrakingRatio),
        "train_type": checked("--type", train_type, Label),
        "ctcs_level": checked("--level", level, Level),
    }
    added = {key: value for key, value in given.items() if value is not None}
    try:
        zone = ZoneInfo(time_zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"--time-zone: expected a name such as 'Asia/Shanghai' or 'UTC', got {time_zone!r}") from None

    transcript = Transcript(Capture(file), zone)
    table = csv.writer(sys.stdout, lineterminator="\n")
    for number, row in enumerate(transcript.rows(added, all_fields=all_fields)):
        if as_json:
            print_json(row)
        else:
            table.writerows([row.values()] if number else [row.keys(), row.values()])
    sys.stdout.flush()
    print(*transcript.summary(), sep="\n", file=sys.stderr)
