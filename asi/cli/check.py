"""`asi check`."""

from pathlib import Path
from typing import Annotated

import typer

from asi.cli.common import JsonOption, StationOption, print_json
from asi.inputs.errors import InputError


def check(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="A plan is checked against --station.")],
    station_name: StationOption = "shaoguan",
    as_json: JsonOption = False,
) -> None:
    """Validate station, rolling-stock, plan, scenario, rig or study files."""
    for path in files:
        contents = _check(path, station_name)
        if as_json:
            print_json({"file": str(path), "valid": True, "contents": contents})
        else:
            print(f"{path}: ok: {contents}")


def _check(path: Path, station_name: str) -> str:
    from importlib.metadata import entry_points

    from asi.inputs.text import read_text
    from asi.inputs.toml import parse_toml
    from asi.railway.plan_file import load_plan
    from asi.railway.rolling_stock import read_rolling_stock
    from asi.railway.station_file import load_station, shipped_stations
    from asi.studies.catalogue import check_case

    if str(path) not in shipped_stations():
        if path.suffix.lower() != ".toml":
            station = load_station(station_name)
            return f"plan of {len(load_plan(path, station))} calls at {station.name}"
        keys = parse_toml(read_text(path), str(path), version=None).keys()
        if "study" in keys:
            return check_case(path)
        # An entry point is named after the top-level key that marks its kind of file.
        for entry in entry_points(group="asi.checks"):
            if entry.name in keys:
                return str(entry.load()(path))
        if "types" in keys:
            return f"rolling stock: {', '.join(read_rolling_stock(path))}"
        if not keys & {"line", "approaches", "tracks", "routes"}:
            raise InputError(
                f"{path}: expected a station ([approaches]), rolling stock ([types]) or scenario ([[trains]])"
            )
    station = load_station(path)
    return (
        f"station {station.name}: {len(station.tracks)} tracks, {len(station.switches)} switches, "
        f"{len(station.routes)} routes"
    )
