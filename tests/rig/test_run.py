"""`asi-hil run` and its files."""

import re
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest

from asi.inputs.errors import InputError
from hil.rig.rig_file import load_rig
from tests.support.programs import ROOT, run
from tests.support.rigs import ONE_TRAIN, write

OUTSIDE_BROKER = 'broker = { device = "outside", url = "mqtt://127.0.0.1:1883" }\n'


@pytest.mark.parametrize("command", ["asi check", "asi-hil run", "asi-hil compare"])
def test_a_level_with_no_times_is_told(tmp_path, command):
    text = 'duration_s = 5\ntrains = [{ train = "G1" }, { train = "K3", ctcs_level = 0 }]'
    done = run(*command.split(), write(tmp_path, "old.toml", text))
    assert done.returncode == 0
    assert re.search("the fixed rule applies to 1 train at Shaoguan.* 0 of K3", done.stdout + done.stderr)


def test_a_failed_run_prints_its_hazard_and_leaves_junit_a_report_and_a_recording(tmp_path):
    odd = write(tmp_path, "odd #1.toml", f'name = "<b>\\u001b[31m"\ndescription = "<script>"\n{ONE_TRAIN}')
    done = run("asi-hil", "run", "weak-brakes", odd, "--locking", "fixed", "--out", "out", cwd=tmp_path)
    assert done.returncode == 1
    assert "FAIL  no hazard\n          G1001: X-IG is open and not locked" in done.stdout
    assert "\x1b" not in done.stdout

    root = ElementTree.parse(tmp_path / "out/junit.xml").getroot()
    assert root.attrib == {"tests": "10", "failures": "2", "errors": "0"}
    assert "not locked" in root.find("testsuite/testcase[@name='no hazard']/failure").get("message")
    assert root.find("testsuite/properties/property[@name='locking']").get("value") == "fixed"

    page = (tmp_path / "out/report.html").read_text()
    assert "<script>" not in page
    links = [tmp_path / "out" / unquote(link) for link in re.findall('href="(.*?)"', page)]
    assert [link.suffix for link in links if link.exists()] == [".html", ".mcap"] * 2
    assert run("asi", "replay", links[1], "--verify").returncode == 0

    again = run("asi-hil", "run", odd, "--out", "out", cwd=tmp_path)
    assert (again.returncode, again.stdout) == (2, "")
    assert "never overwrites" in again.stderr


def test_a_late_route_fails_a_run_that_writes_nothing(tmp_path):
    done = run("asi-hil", "run", "leaving-restriction", "--trigger", "time", cwd=tmp_path)
    assert done.returncode == 1
    assert re.search(r"FAIL  no late route\n +G1001: X-5G was \d+ s late", done.stdout)
    assert list(tmp_path.iterdir()) == []


def test_asi_check_knows_the_example_rigs():
    rigs = sorted(ROOT.glob("docs/examples/rig-*.toml"))
    done = run("asi", "check", *rigs)
    assert done.stdout.count(": ok: rig ") == len(rigs) > 0, done.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2", "reads format version 1"),
        ('dau = { device = "real" }', "dau.device: unknown value 'real'"),
        ('asi = { device = "process" }', "'emulated' or 'outside' here"),
        ('broker = { device = "outside" }', "needs a 'url'"),
        ('broker = { url = "mqtt://127.0.0.1" }', "'url' needs device = 'outside'"),
        ('broker = { device = "outside", url = "http://127.0.0.1" }', "broker: url: expected mqtt://"),
        ('broker = { device = "outside", url = "127.0.0.1", password_file = "p" }', "needs 'username'"),
        ('asi = { device = "outside" }', "cannot reach the embedded broker"),
        (OUTSIDE_BROKER + 'dau = { device = "outside" }', "needs a 'port'"),
        (OUTSIDE_BROKER + 'dau = { device = "outside", port = "socket://" }', "dau: port 'socket://'"),
        (OUTSIDE_BROKER + 'train = { device = "outside" }', "feeds its own DAU"),
        ('cbi = { link = "modbus" }', "needs the device 'process' or 'outside'"),
        ('cbi = { device = "outside", link = "modbus" }', "go together"),
        ('cbi = { device = "outside", link = "modbus", plc = "here" }', "cbi: plc: expected HOST:PORT"),
    ],
)
def test_a_wrong_rig_file_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=r"rig\.toml: .*" + re.escape(message)):
        load_rig(write(tmp_path, "rig.toml", f"{text}\n[rig]"))


def test_a_rigs_details_hold_no_password(tmp_path):
    write(tmp_path, "secret", "hunter2\n")
    broker = 'device = "outside"\nurl = "127.0.0.1"\nusername = "lab"\npassword_file = "secret"'
    rig = load_rig(write(tmp_path, "rig.toml", f"[rig]\n[broker]\n{broker}"))
    assert rig.access.broker.password == "hunter2"
    assert "hunter2" not in f"{rig.details()} {rig.access.options}"
