"""The floating-car data of Eclipse SUMO, as a table."""

from collections.abc import Iterator
from functools import partial
from xml.parsers import expat

from asi.inputs.errors import InputError
from asi.inputs.grids import Grid, Row
from asi.inputs.source import Source

_TITLES = ["time (s)", "train", "speed (m/s)", "position (m)", "train_type"]
_ATTRIBUTES = ("id", "speed", "distance", "type")


def sumo_grid(source: Source) -> Grid:
    return Grid(partial(_rows, source))


def _rows(source: Source) -> Iterator[Row]:
    parser = expat.ParserCreate()
    rows: list[Row] = []
    time: str | None = None

    def refuse(cause: str) -> None:
        raise InputError(f"{source.name}: line {parser.CurrentLineNumber}: {cause}")

    def start(element: str, attributes: dict[str, str]) -> None:
        nonlocal time
        if time is None and element != "fcd-export":
            refuse(f"<{element}> is not SUMO's <fcd-export>, the only XML that can be replayed")
        time = attributes.get("time", "") if element == "timestep" else time or ""
        if element == "vehicle":
            if "distance" not in attributes:
                refuse("no 'distance', which is the km post; run SUMO with --fcd-output.distance")
            rows.append((parser.CurrentLineNumber, [time, *(attributes.get(name, "") for name in _ATTRIBUTES)]))

    parser.StartElementHandler = start
    parser.StartDoctypeDeclHandler = lambda *_: refuse("SUMO writes no DOCTYPE, and entities are not read")
    yield 1, _TITLES
    try:
        for line in source.lines():
            parser.Parse(line)
            yield from rows
            rows.clear()
    except expat.ExpatError as error:
        refuse(f"not valid XML: {expat.ErrorString(error.code)}")
    try:
        parser.Parse("", True)
    except expat.ExpatError:
        rows.append((parser.CurrentLineNumber, "the file ends before </fcd-export>"))
    yield from rows
