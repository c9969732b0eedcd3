"""The report: one HTML page that needs no script and no other file."""

from pathlib import Path

from asi.outputs.files import write_file
from asi.replay.log_file import Progress, no_progress
from asi.replay.replay import Replay
from asi.replay.report.page import page
from asi.replay.results import Results


def write_report(results: Results, path: Path, progress: Progress = no_progress) -> None:
    """`results` must be traced. The input is replayed again for each other trigger."""
    write_file(path, page(results, progress).encode(errors="replace"))


def report_recording(recording: Path, path: Path) -> None:
    """Write the report of a recording, replayed as it was recorded."""
    write_report(Results.of(Replay.open(recording), traced=True), path)
