import json
import subprocess
import sys

import msgpack

from asi.protocol.codec import Reason
from asi.protocol.topics import train_of
from asi.service.intake import MAX_REPORT_BURST, MAX_REPORTS_PER_S, OVERLOADED_AFTER_S, Intake
from asi.service.limiter import RateLimiter
from asi.service.mqtt import MAX_BATCH, Received
from tests.support.service import STATION, report, train_topic


def received(train, seq):
    return Received(train_topic(train), msgpack.packb(report(train, seq=seq)), retained=False)


def intake_and_reasons():
    reasons = []
    return Intake(lambda message, reason, detail: reasons.append(reason)), reasons


def test_a_flood_is_cut_to_its_burst_and_its_newest_report_while_others_pass():
    intake, reasons = intake_and_reasons()
    passed = [intake.admit(received("G1", seq), "G1", now=0) for seq in range(MAX_REPORT_BURST + 50)]
    assert sum(report is not None for report in passed) == MAX_REPORT_BURST
    assert intake.admit(received("G2", 1), "G2", now=0)
    assert [report.seq for report in intake.release()] == [MAX_REPORT_BURST + 49]
    assert reasons == [Reason.RATE_LIMITED] * 49

    later = [intake.admit(received("G1", seq), "G1", now=1) for seq in range(2 * MAX_REPORTS_PER_S)]
    assert sum(report is not None for report in later) == MAX_REPORTS_PER_S


def test_under_a_lasting_backlog_the_newest_report_of_each_train_and_every_ack_remain():
    intake, reasons = intake_and_reasons()
    acks = [Received(f"{STATION}/ack", bytes([number]), retained=False) for number in range(10)]
    reports = [received(f"G{seq % 3}", seq) for seq in range(MAX_BATCH - len(acks))]
    batch = acks + reports

    assert intake.thin(batch, train_of, now=0) == batch
    assert intake.thin(batch, train_of, now=OVERLOADED_AFTER_S) == acks + reports[-3:]
    assert reasons == [Reason.SUPERSEDED] * (len(reports) - 3)
    assert intake.thin(reports[:9], train_of, now=2 * OVERLOADED_AFTER_S) == reports[:9]
    assert not intake.overloaded


def test_a_limiter_full_of_strangers_still_holds_its_flooder():
    limiter = RateLimiter(per_s=1, burst=5, max_keys=10)
    assert sum(limiter.allows("flooder", 0) for _ in range(9)) == 5
    assert all(limiter.allows(stranger, 0) for stranger in range(1000))
    assert not limiter.allows("flooder", 0)


def logged(as_json, body):
    script = (
        f"import structlog, asi.service.logs as l\nl.configure_logs(as_json={as_json})\nlog = structlog.get_logger()\n"
    )
    return subprocess.run([sys.executable, "-c", script + body], capture_output=True, text=True, check=True).stderr


def test_a_flood_of_one_log_event_is_counted_and_hides_no_other():
    body = (
        "for _ in range(1000): log.warning('noise')\n"
        "log.warning('news')\n"
        "import time; later = time.monotonic() + 60; time.monotonic = lambda: later\n"
        "log.warning('noise')"
    )
    lines = [json.loads(line) for line in logged(None, body).splitlines()]
    assert len(lines) < 100
    assert lines[-2]["event"] == "news"
    assert sum(1 + line.get("suppressed", 0) for line in lines) == 1002


def test_text_from_the_wire_cannot_steer_a_terminal():
    text = logged(False, r"log.info('heard', train='韶\x1b[2J\nforged')")
    assert text.count("\n") == 1
    assert "\x1b" not in text
    assert "韶" in text
