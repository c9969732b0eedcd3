"""The `asi-hil` program. Each command imports its heavy modules when it runs."""

from asi.cli.common import new_app, run
from hil.cli import bench, campaign, compare, lab, modbus, station, trains

app = new_app("The lab around the ASi: emulated trains, a mock station, and the harnesses that judge it.")
app.command()(lab.lab)
app.command()(station.station)
app.command()(trains.trains)
app.command()(compare.compare)
app.command()(campaign.campaign)
app.command()(bench.bench)
app.command()(modbus.modbus_map)
app.command()(modbus.modbus_adapter)


def main() -> None:
    run(app)
