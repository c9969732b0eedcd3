"""The `asi-hil` program. Each command imports its heavy modules when it runs."""

from asi.cli.common import new_app, run

app = new_app("The lab around the ASi: emulated trains, a mock station, and the harnesses that judge it.")


def main() -> None:
    run(app)
