"""The routes of a replay as CSV."""

import csv
import io
from datetime import datetime
from pathlib import Path

from asi.inputs.times import MIN_UNIX_S
from asi.outputs.files import write_file
from asi.outputs.text import spreadsheet_cell
from asi.replay.findings import remark
from asi.replay.results import Results

_ORDER_FIELDS = ("train", "route", "trigger", "distance_m", "speed_kmh", "need_m", "locking_blocks", "locking_length_m")
CSV_COLUMNS = ("time", *_ORDER_FIELDS, "build_s", "saved_s", "locked_at_m", "slack_s", "held_s", "remark", "reason")


def write_csv(results: Results, path: Path) -> None:
    """One row for each route ordered."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(CSV_COLUMNS)
    orders = [(order, passage) for passage in results.passages for order in passage.orders]
    for order, passage in sorted(orders, key=lambda pair: pair[0].time):
        moment = datetime.fromtimestamp(order.time, results.replay.station.zone).isoformat(timespec="milliseconds")
        measured = passage.locked_m, passage.slack_s, passage.held_s, remark(passage)
        cells = (
            moment if order.time >= MIN_UNIX_S else order.time,
            *(getattr(order, field) for field in _ORDER_FIELDS),
            order.build_s,
            order.saved_s,
            *(measured if order is passage.order else [None] * len(measured)),
            order.reason,
        )
        writer.writerow(map(_cell, cells))
    write_file(path, text.getvalue().encode("utf-8-sig"))  # without the mark, Excel garbles Chinese


def _cell(value: object) -> object:
    return round(value, 1) if isinstance(value, float) else spreadsheet_cell(value)
