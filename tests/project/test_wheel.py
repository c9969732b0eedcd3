import os
import subprocess
import sys
import zipfile

from tests.support.programs import ROOT

PACKAGES = ("asi", "onboard_emulator", "hil")
TRIAL = """
import asi, os
from asi.api import calculate, load_rolling_stock, load_station
from hil.api import load_scenario, simulate
assert asi.__file__.startswith(os.environ["PYTHONPATH"]), asi.__file__
print(calculate(load_station(), load_rolling_stock()["CRH3C"], 300).locking_blocks)
print(simulate(load_scenario("lab")).stuck)
"""


def test_the_wheel_holds_every_file_and_works_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        packed = set(wheel.namelist())
    sources = (path for package in PACKAGES for path in (ROOT / package).rglob("*") if path.is_file())
    assert {path.relative_to(ROOT).as_posix() for path in sources if path.suffix != ".pyc"} <= packed
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    assert subprocess.check_output([sys.executable, "-c", TRIAL], cwd=tmp_path, env=env, text=True) == "5\n[]\n"
