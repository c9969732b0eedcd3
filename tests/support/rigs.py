"""Scenario and rig files for tests, and the verdicts of `asi-hil run`."""

import json

from tests.support.programs import run

# need(100 km/h) is 1.3 km, so its route falls due at 2.3 km.
ONE_TRAIN = 'trains = [{ train = "G1", max_speed_kmh = 100, start_m = 3200 }]\n'


def write(folder, name, text):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path


def rig_file(folder, port, roles="", speed_up=100):
    """With `port` None, the rig has the embedded broker."""
    broker = f'broker = {{ device = "outside", url = "mqtt://127.0.0.1:{port}" }}\n' if port else ""
    pace = f", speed_up = {speed_up}" if speed_up else ""
    return write(folder, "rig.toml", f'rig = {{ name = "test bench"{pace} }}\n{broker}{roles}')


def verdicts(folder, *arguments, exits=0):
    """Each verdict by its expectation."""
    done = run("asi-hil", "run", *arguments, "--json", cwd=folder)
    assert done.returncode == exits, done.stdout + done.stderr
    return by_expectation(done.stdout)


def by_expectation(output):
    lines = map(json.loads, output.splitlines())
    return {line["expectation"]: line for line in lines if line["kind"] == "verdict"}


def rig_error(found):
    """The one cause that all verdicts give."""
    assert {verdict["result"] for verdict in found.values()} == {"rig error"}
    (cause,) = {verdict["observed"][0] for verdict in found.values()}
    return cause


def ordered_m(verdict):
    """From `X-IG at 10,814 m, by the ASi`."""
    return float(verdict["observed"][0].split(" at ")[1].split(" m")[0].replace(",", ""))
