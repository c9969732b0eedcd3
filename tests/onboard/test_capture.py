import subprocess

import pytest

from asi.inputs.errors import InputError
from onboard_emulator import capture
from onboard_emulator.capture import Capture
from tests.support.programs import require
from tests.support.tax2 import running

# An odd length, and bytes that read as hex in a dump's text column.
DATA = b"".join(running(second, at={16: b"ab cd 12 3456 78"[:11]}) for second in range(4)) + b"\x07"


def rows(width, form):
    return "".join(form(at, DATA[at : at + width]) + "\n" for at in range(0, len(DATA), width))


def shown(row):
    return "".join(chr(byte) if 32 <= byte < 127 else "." for byte in row)


FORMS = {
    "one line": DATA.hex(),
    "spaces": rows(72, lambda at, row: row.hex(" ").upper()),
    "words": rows(16, lambda at, row: row.hex(" ", -2)),
    "a byte a line": rows(1, lambda at, row: row.hex()),
    "commas": rows(72, lambda at, row: row.hex(",")),
    "colons": rows(72, lambda at, row: row.hex(":")),
    "dashes": rows(72, lambda at, row: row.hex("-").upper()),
    "suffix": rows(72, lambda at, row: " ".join(f"{byte:02X}H" for byte in row)),
    "one long number": rows(72, lambda at, row: "0x" + row.hex()),
    "escapes": rows(72, lambda at, row: "".join(f"\\x{byte:02x}" for byte in row)),
    "comments": "# port 2, 28800 8N1\n" + rows(24, lambda at, row: f"{row.hex(' ')}  // from {at + 1000}"),
    "stamped": rows(20, lambda at, row: f"2026-12-21T11:00:10.123+08:00 {row.hex(' ')}"),
    "stamped in Unix time": rows(20, lambda at, row: f"1797822000.1234,{row.hex()}"),
    "stamped to the second": rows(20, lambda at, row: f"21.12.2026 11:00:10 {row.hex(' ')}"),
    "a table": "time,data\n" + rows(72, lambda at, row: f"2026-12-21 11:00:10,{row.hex(' ')}"),
    "coloured": rows(8, lambda at, row: f"\x1b[1;32m{row.hex(' ')}\x1b[0m"),
    "a Chinese terminal": rows(32, lambda at, row: f"[11:00:10.123]收←◆{row.hex(' ').upper()} "),
    "stamp above": rows(32, lambda at, row: f"[2026-12-21 11:00:10.123]# RECV HEX>\nRX:{row.hex(' ')}\n"),
    "socat": rows(32, lambda at, row: f"> 2026/12/21 11:00:10.000123  length=32 from={at} to=99\n {row.hex(' ')}"),
    "Wireshark": rows(16, lambda at, row: f"{at:04x}   {row.hex(' '):47}   {shown(row)}"),
    "pyserial spy": rows(16, lambda at, row: f"000001.250 RX   {at:04X}  {row.hex(' '):47}  {shown(row)}"),
    "logic analyser": "Time [s],Value,Parity Error\n" + rows(1, lambda at, row: f"{at / 2880:.6f},0x{row[0]:02X},"),
}


def read(tmp_path, data):
    path = tmp_path / "capture"
    path.write_bytes(data)
    return b"".join(Capture(path))


@pytest.mark.parametrize("form", FORMS)
def test_hex_as_tools_write_it(tmp_path, form):
    assert read(tmp_path, FORMS[form].encode()) == DATA


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gb18030"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    assert read(tmp_path, FORMS["a Chinese terminal"].replace("\n", newline).encode(encoding)) == DATA


@pytest.mark.parametrize(
    "command", ["xxd", "xxd -p", "xxd -g1", "xxd -u -c 32", "xxd -i", "hexdump -C", "hexdump", "od -Ax -tx1z", "od -x"]
)
def test_real_dump_programs(tmp_path, command):
    program, *flags = command.split()
    dump = subprocess.run([require(program), *flags], input=DATA + b"\0", capture_output=True, check=True).stdout
    assert read(tmp_path, dump) == DATA + b"\0"


@pytest.mark.parametrize(
    "data", [DATA, DATA[32:72], b"\xff\xfe" + DATA, b"log started\r\n" + DATA, DATA * 1000], ids=len
)
def test_raw_bytes_are_not_taken_for_text(tmp_path, data):
    assert read(tmp_path, data) == data


def test_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(capture, "MAX_CAPTURE_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        read(tmp_path, DATA)
