"""`asi-onboard train`, to each of its outputs."""

import socket
import time

import pytest

from asi.railway.station_file import load_station
from onboard_emulator.tax2 import Decoder
from tests.support.listener import LINE, listening
from tests.support.programs import BIN, run, run_json, running, wait_for

HOME_SIGNAL_M = 2_000_000


def fast_lab():
    return {f"{LINE}/lab/clock": {"kind": "clock", "wall_s": time.time(), "lab_s": 1e9, "speed_up": 20.0}}


def captured(tmp_path, *options):
    assert run("asi-onboard", "train", "--capture", tmp_path / "run", *options).returncode == 0
    return run_json("asi-onboard", "decode", tmp_path / "run")


def test_a_capture_holds_a_whole_run_with_its_stop(tmp_path):
    rows = captured(tmp_path, "--speed", 250, "--distance", 20_000, "--dwell", 60)
    assert (rows[0]["speed_kmh"], rows[0]["position_m"]) == (250, HOME_SIGNAL_M - 20_000)
    assert [row["time"] - rows[0]["time"] for row in rows] == list(range(len(rows)))
    standing = [row["position_m"] for row in rows if row["speed_kmh"] == 0]
    assert len(standing) == pytest.approx(60, abs=5)
    assert HOME_SIGNAL_M < standing[0] < rows[-1]["position_m"]


def test_an_even_number_runs_up(tmp_path):
    rows = captured(tmp_path, "--train", "D302", "--hex", "--duration", 3)
    assert [(row["train"], row["direction"]) for row in rows] == [("D302", "up")] * 3
    assert (tmp_path / "run").read_text().startswith("38 00 67 ")


def test_frames_reach_a_url():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with running(BIN / "asi-onboard", "train", "--port", url), server.accept()[0] as connection:
            (frame,) = Decoder().feed(connection.recv(72, socket.MSG_WAITALL))
    assert (frame.train, frame.speed_kmh) == ("G1001", 300)


def test_train_to_pseudo_terminal_to_dau_to_broker(tmp_path, port):
    link = tmp_path / "tty"
    with (
        listening(port) as reports,
        running(BIN / "asi-onboard", "dau", link, "--broker", f"mqtt://127.0.0.1:{port}"),
        running(BIN / "asi-onboard", "train", "--pty", link, "--train", "D301", "--speed", 200) as train,
    ):
        wait_for(lambda: reports, "a report")
        train.terminate()
        assert train.wait() == 0
    assert (reports[0]["train"], reports[0]["speed_kmh"]) == ("D301", 200)
    assert not link.is_symlink()


def test_its_own_dau_publishes_in_lab_time_under_any_number(port):
    options = ["--lab-clock", "--train", "ICE 5", "--braking-ratio", 0.9, "--duration", 30, "--delay", 2]
    with listening(port, retained=fast_lab()) as reports:
        assert run("asi-onboard", "train", "--broker", f"mqtt://127.0.0.1:{port}", *options).returncode == 0
        first = wait_for(lambda: reports, "a report")[0]
    assert (first["train"], first["braking_ratio"], first["speed_kmh"]) == ("ICE 5", 0.9, 300)
    assert first["time"] == pytest.approx(1e9, abs=1e4)


def test_it_stops_at_a_closed_signal_and_goes_when_that_clears(port):
    station = load_station("shaoguan")
    approach, topic = station.approaches["down"], f"{LINE}/station/shaoguan/lab"
    clear = {
        "kind": "aspects",
        "time": 1e9,
        "clear": [approach.signal],
        "paths": {approach.signal: approach.default_route},
    }
    options = ["--broker", f"mqtt://127.0.0.1:{port}", "--lab-clock", "--obey-signals", "--distance", 200]
    with listening(port, retained=fast_lab()) as reports, running(BIN / "asi-onboard", "train", *options) as train:
        wait_for(lambda: reports and reports[-1]["speed_kmh"] == 0, "the stop")
        assert reports[-1]["position_m"] < HOME_SIGNAL_M
        with listening(port, f"{topic}/occupancy", {f"{topic}/aspects": clear}) as seen:
            wait_for(lambda: seen and seen[-1]["trains"][0]["block"] == 0, "the train inside the station")
            train.terminate()
            wait_for(lambda: seen[-1]["occupied"] == [], "the tracks to clear")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give one of"),
        (["--capture", "kept"], "kept: cannot be written: File exists"),
        (["--pty", "kept"], "kept: cannot be created: File exists"),
        (["--capture", "new", "--train", "ICE 5"], "a frame holds"),
        (["--capture", "new", "--track", "3g"], "did you mean '3G'"),
        (["--capture", "new", "--loss", 0.5], "the radio comes after the DAU"),
        (["--port", "loop://", "--lab-clock"], "need --broker"),
    ],
)
def test_bad_input(tmp_path, arguments, message):
    (tmp_path / "kept").write_text("mine")
    done = run("asi-onboard", "train", *arguments, cwd=tmp_path)
    assert done.returncode == 2
    assert message in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
