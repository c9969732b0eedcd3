import re
from datetime import datetime, time

import pytest
from openpyxl import Workbook

from asi.inputs.errors import InputError
from asi.railway.line import Direction
from asi.railway.plan import Call
from asi.railway.plan_file import load_plan
from asi.railway.station_file import load_station

STATION = load_station("shaoguan")
EXPECTED = (
    Call("D2102", "IIG", 30_960, 30_960, stopping=False, daily=True),
    Call("G1001", "3G", 31_020, 31_140, daily=True),
    Call("K357", "5G", 86_100, 86_700, daily=True),
)
CLEAN = "train,track,arrival,departure\nG1001,3G,08:37,08:39\nD2102,IIG,08:36,08:36\nK357,5G,23:55,00:05\n"
CHINESE = (
    "韶关站时刻表\n\n车次,股道,到达时间,出发时间,停通\n"
    "G1001次,3道,8:37:00,8:39:00,停车\nD2102,Ⅱ道,8:36:00,8:36:00,通过\nK357,5,23:55,24:05,停车\n\n制表：调度室\n"
)
FORMS = {
    "clean": CLEAN.encode(),
    "semicolons, case and spaces": CLEAN.lower().replace(",", " ; ").encode(),
    **{encoding: CHINESE.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "gb18030")},
}


def plan(folder, content):
    (folder / "plan").write_bytes(content.encode() if isinstance(content, str) else content)
    return load_plan(folder / "plan", STATION)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_calls(tmp_path, form):
    assert plan(tmp_path, FORMS[form]) == EXPECTED


def test_a_workbook_with_time_cells(tmp_path):
    book = Workbook()
    header, *rows = (line.split(",") for line in CLEAN.splitlines())
    for row in [header, *([*row[:2], *map(time.fromisoformat, row[2:])] for row in rows)]:
        book.active.append(row)
    book.save(tmp_path / "plan.xlsx")
    assert load_plan(tmp_path / "plan.xlsx", STATION) == EXPECTED


def test_dated_times_are_in_the_stations_zone(tmp_path):
    (call,) = plan(tmp_path, "date,train,track,arrival,departure,leaves,oog\n2026/12/21,G6,6G,23:55,0:05,下行,是\n")
    arrival = datetime.fromisoformat("2026-12-21T23:55+08:00").timestamp()
    assert call == Call("G6", "6G", arrival, arrival + 600, leaves=Direction.DOWN, out_of_gauge=True)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("G2,9G,09:00,09:02", "track: Shaoguan has no track '9G'"),
        (",3G,09:00,09:02", "train: is empty"),
        ("G2,3G,soon,09:02", "arrival: expected a time"),
        ("G2,3G,900,902", "arrival: the number '900' could mean several times"),
        ("G2,3G,09:02,09:00", "the departure is before the arrival"),
        ("G2,3G,2026-12-21 09:00,09:02", "only one of arrival and departure has a date"),
        ("G1001,5G,08:38,08:45", "G1001 is already planned at that time, in line 2"),
        ("G2,3G,09:00,09:02,extra", "5 cells under 4 titles"),
    ],
)
def test_one_bad_row_refuses_the_plan(tmp_path, row, cause):
    with pytest.raises(InputError, match=re.escape(f"line 5: {cause}")):
        plan(tmp_path, CLEAN + row)


def test_a_track_must_be_reachable_from_the_trains_direction(tmp_path):
    with pytest.raises(InputError, match="no up route into track IG"):
        plan(tmp_path, "train,track,direction\nG2,IG,up\n")
