from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asi.inputs.times import TimeReader, Written, day_comes_first
from asi.inputs.values import AmbiguousError, decimal_mark, parse_quantity

SHANGHAI = ZoneInfo("Asia/Shanghai")


@pytest.mark.parametrize(
    ("text", "mark", "number"),
    [
        (" 74.3 ", None, 74.3),
        ("74,3", None, 74.3),
        ("７４．３", None, 74.3),
        ("1,982,452", None, 1_982_452),
        ("1.982.452,5", ",", 1_982_452.5),
        ("1 982 452,5", ",", 1_982_452.5),
        ("1,234", ",", 1.234),
        ("1,234", ".", 1234),
        ("1.98E+06", None, 1_980_000),
        ('="12"', None, 12),
        ("\N{MINUS SIGN}5", None, -5),
    ],
)
def test_numbers(text, mark, number):
    assert parse_quantity(text, mark, {}) == (number, None)


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1_000", "1.2.3", "12 apples", "1,234"])
def test_what_is_not_clearly_a_number(text):
    with pytest.raises(ValueError, match=r"expected a number|is empty|decimals or thousands"):
        parse_quantity(text, None, {})


def test_only_a_telling_cell_settles_the_decimal_mark_or_the_order_of_a_date():
    assert decimal_mark(["1,234", "300"]) is None
    assert decimal_mark(["1,234", "74,3"]) == ","
    assert day_comes_first(["03/02/2026"]) is None
    assert day_comes_first(["03/02/2026", "13/02/2026"]) is True
    assert day_comes_first(["03/02/2026", "03/13/2026"]) is False


@given(
    st.datetimes(datetime(2000, 1, 1), datetime(2060, 1, 1), timezones=st.just(SHANGHAI)),  # noqa: DTZ001
    st.sampled_from(
        [
            "%Y-%m-%dT%H:%M:%S%z",
            "%Y/%m/%d %H:%M:%S",
            "%Y%m%d%H%M%S",
            "%d.%m.%Y %H:%M:%S",
            "%d %b %Y %I:%M:%S %p",
            "%A, %B %d, %Y %H:%M:%S",
            "%Y年%m月%d日 %H时%M分%S秒",
        ]
    ),
)
def test_any_moment_in_any_usual_spelling(moment, spelling):
    expected = moment.replace(microsecond=0).timestamp(), Written.DATED
    assert TimeReader(SHANGHAI).read(moment.strftime(spelling)) == expected


@pytest.mark.parametrize(("text", "hours"), [("8:30", 8.5), ("12:30 am", 0.5), ("下午1:30", 13.5), ("25:30", 25.5)])
def test_clock_times(text, hours):
    assert TimeReader(UTC).read(text) == (hours * 3600, Written.CLOCK)


def test_an_hour_that_comes_twice_is_not_guessed():
    with pytest.raises(AmbiguousError, match="the clocks change"):
        TimeReader(ZoneInfo("Europe/Brussels")).read("2026-10-25 02:30:00")


@given(st.text("0123456789 :.,-+/eTZ年%'", max_size=24))
def test_any_cell_gives_a_finite_time_or_a_cause(text):
    try:
        outcome = abs(TimeReader(SHANGHAI).read(text)[0]) < float("inf")
    except ValueError as error:
        outcome = str(error).startswith(("expected", "is empty", "the "))
    assert outcome
