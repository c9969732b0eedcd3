"""The `asi-hil` program. Each command imports its heavy modules when it runs."""

from asi.cli.common import new_app, run
from hil.cli import campaign, compare

app = new_app("The lab around the ASi: emulated trains, a mock station, and the harnesses that judge it.")
app.command()(compare.compare)
app.command()(campaign.campaign)


def main() -> None:
    run(app)
