"""The `asi-onboard` program. Each command imports its heavy modules when it runs."""

from asi.cli.common import new_app, run
from onboard_emulator.commands import dau, decode, train

app = new_app("What rides on a train: TAX2 frames, the data acquisition unit (DAU) and an emulated train.")
app.command()(decode.decode)
app.command()(dau.dau)
app.command()(train.train)


def main() -> None:
    run(app)
