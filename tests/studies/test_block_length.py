from itertools import pairwise

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asi.studies.block_length import brakes
from asi.studies.block_length.blocks import Haul
from asi.studies.block_length.case import Line, Problem, Slope
from asi.studies.catalogue import STUDIES
from tests.support.programs import run_json
from tests.support.studies import rows, run_case, write_case

CASE = STUDIES["block-length"].load()
TRAIN = CASE.train


@pytest.mark.parametrize(
    ("axles", "kind", "seconds"),
    [(200, "automatic", 7), (201, "automatic", 10), (300, "automatic", 10), (301, "automatic", 12), (200, "hand", 60)],
)
def test_the_preparation_time_follows_the_axles(axles, kind, seconds):
    assert brakes.preparation_s(msgspec.structs.replace(TRAIN, axles=axles, brakes=kind)) == seconds


@pytest.mark.parametrize("permille", [-10, 0, 10])
def test_the_shared_tables_give_the_papers_sum_or_a_little_more(permille):
    steps = pairwise(range(0, 81, 10))
    papers_m = sum(
        500 * (b * b - a * a) / (120 * (brakes.retarding_force(TRAIN, (a + b) / 2) + permille)) for a, b in steps
    )
    assert papers_m <= brakes.actual_m(TRAIN, 80, ((0.0, permille),)) <= 1.01 * papers_m


@pytest.mark.parametrize("final_kmh", [0, 40])
def test_the_three_solutions_agree(final_kmh):
    def solve(**known):
        return brakes.solve(TRAIN, Problem(permille=-6, final_speed_kmh=final_kmh, **known))

    distance_m = solve(speed_kmh=70, braking_coefficient=0.3).distance_m
    assert solve(distance_m=distance_m, braking_coefficient=0.3).speed_kmh == pytest.approx(70)
    assert solve(distance_m=distance_m, speed_kmh=70).braking_coefficient == pytest.approx(0.3)


def test_what_cannot_be_done_gets_no_number():
    assert brakes.solve(TRAIN, Problem(distance_m=200, speed_kmh=80)).braking_coefficient is None
    assert brakes.solve(TRAIN, Problem(speed_kmh=80, braking_coefficient=0.05, permille=-30)).distance_m is None


def stops_at_m(case, signal_m):
    """Drive past a signal in short steps, with the gradient under the middle of the train."""
    at_m, speed_ms = signal_m + brakes.preparatory_m(case.train, case.speed_kmh), case.speed_kmh / 3.6
    while speed_ms > 0:
        left_m = at_m - case.train.length_m / 2
        for slope in case.line.profile:
            if (left_m := left_m - slope.length_m) < 0:
                break
        slowing_ms2 = (brakes.retarding_force(case.train, speed_ms * 3.6) + slope.permille) * 120 / 12960
        at_m, speed_ms = at_m + speed_ms * 0.1 - slowing_ms2 * 0.005, speed_ms - slowing_ms2 * 0.1
    return at_m


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.integers(200, 2000), st.integers(-12, 12)), min_size=1, max_size=5), st.sampled_from([3, 4])
)
def test_a_train_stops_within_the_shortest_blocks(profile, aspects):
    case = msgspec.structs.replace(CASE, line=Line(tuple(Slope(*slope) for slope in profile)))
    signals_m = Haul(case).shortest_signals_m(aspects)
    assert signals_m[0] <= 0 < signals_m[-1] == case.line.length_m
    for warning_m, stop_m in zip(signals_m, signals_m[aspects - 2 :], strict=False):
        assert stops_at_m(case, warning_m) <= stop_m


def test_intervals_and_capacity_on_the_level(tmp_path):
    line = {"profile": [{"length_m": 9000, "permille": 0}], "blocks_m": [2000, 2000, 2000, 3000]}
    table = rows(run_case(tmp_path, "block-length", {"line": line}), "capacity")
    block_m = brakes.stopping_m(TRAIN, 80)
    expected_m = [7000, 5000, 3 * block_m, 2 * block_m, 2 * block_m, 1.5 * block_m, block_m + 200]
    assert [row["spacing_m"] - 850 for row in table] == pytest.approx(expected_m, abs=4)
    assert table[0]["capacity_trains"] == 1440 * 80 // (60 * 7.85)


def test_a_block_that_is_too_short_fails_the_verdict(tmp_path):
    path = write_case(tmp_path, "block-length", {"line.blocks_m": [2000, 900, 2000]})
    [result] = run_json("asi", "study", "block-length", path, exits=1)
    assert [row["safe"] for row in result["tables"]["reserve"]] == [True, False, True]
    assert result["tables"]["reserve"][1]["safe_speed_kmh"] < 80
