"""`asi-hil conformance` against our own programs. Only checks that do not depend on this machine's speed."""

import json
import os
from xml.etree import ElementTree

import pytest

from asi.railway.station_file import load_station
from tests.support.programs import BIN, run, running, wait_for


@pytest.fixture
def broker(port):
    return f"--broker=mqtt://127.0.0.1:{port}"


def verdicts(*arguments):
    """A machine that stalls makes a rig error, which says nothing, so such a run is repeated."""
    for _ in range(3):
        done = run("asi-hil", "conformance", *arguments, "--json")
        if "stalled" not in done.stdout:
            break
    return done.returncode, [json.loads(line) for line in done.stdout.splitlines()]


def test_our_dau_passes_over_a_pseudo_terminal(tmp_path, broker):
    with running(BIN / "asi-onboard", "dau", tmp_path / "tty", broker, "--braking-ratio", 0.9):
        code, (verdict, summary) = verdicts("dau", "--pty", tmp_path / "tty", broker, "--check", "fields")
    assert (code, verdict["expectation"], verdict["result"], summary["passed"]) == (0, "fields", "pass", 1)
    assert "braking ratio 0.9" in verdict["observed"][0]
    assert not (tmp_path / "tty").is_symlink()


def test_an_interlocking_with_fewer_switches_fails(tmp_path, broker):
    other = load_station("partitioned")
    renamed = other.source.replace(f'id = "{other.id}"', 'id = "shaoguan"').replace(f'"{other.line}"', '"jingguang"')
    (tmp_path / "other.toml").write_text(renamed)
    with running(BIN / "asi-hil", "station", broker, "--station", tmp_path / "other.toml"):
        code, (verdict, _) = verdicts("cbi", broker, "--check", "fields")
    assert (code, verdict["result"]) == (1, "fail")
    assert verdict["observed"] == ["indications leave out switch 16, 14, 12"]


def test_an_interruption_is_a_rig_error_in_the_junit_file(tmp_path, broker):
    link = tmp_path / "tty"
    command = BIN / "asi-hil", "conformance", "dau", "--pty", link, broker, "--out", tmp_path / "out"
    with running(*command) as suite:
        wait_for(link.is_symlink, "the pseudo-terminal")
        with os.fdopen(os.open(link, os.O_RDONLY | os.O_NOCTTY), "rb", buffering=0) as line:
            line.read(1)
            suite.terminate()
            assert suite.wait() == 1
    report = ElementTree.parse(tmp_path / "out" / "junit.xml").getroot()
    assert report.get("errors") == report.get("tests") == "11"
    assert broker.partition("=")[2] in [detail.get("value") for detail in report.iter("property")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["dau"], "give one of --port and --pty"), (["cbi", "--check", "lease_expiry"], "did you mean 'lease-expiry'")],
)
def test_bad_input(broker, arguments, message):
    done = run("asi-hil", "conformance", *arguments, broker)
    assert done.returncode == 2
    assert message in done.stderr
