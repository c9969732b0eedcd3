import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asi.railway.rolling_stock import TrainType
from asi.studies.running import Piece, quickest_run

TRAIN = TrainType(100, 72, 0, 0, braking=((72, 0.5),), traction=((0, 1.0),))


def test_a_level_run_takes_the_schoolbook_time():
    assert quickest_run(TRAIN, [], 0, 1000).duration_s == pytest.approx(20 + 400 / 20 + 40, abs=0.2)


def test_a_gradient_takes_its_share_of_traction():
    run = quickest_run(TRAIN, [Piece(-100, 1000, 72, 20)], 0, 100, stop=False)
    assert run.duration_s == pytest.approx((2 * 100 / (1 - 9.81 * 0.02)) ** 0.5, abs=0.2)


def test_a_limit_holds_until_the_tail_has_left_it():
    whole, head = (quickest_run(TRAIN, [Piece(300, 400, 18)], 0, 2000, head_only=only) for only in (False, True))
    assert whole.duration_s - head.duration_s == pytest.approx(100 / 5 - 100 / 20, abs=0.1)


@settings(max_examples=25)
@given(st.floats(150, 900), st.floats(0, 800), st.floats(5, 200), st.floats(10, 70), st.floats(0.3, 2))
def test_a_run_keeps_its_limits_and_its_jerk_and_stops_on_the_mark(length_m, from_m, slow_m, limit_kmh, jerk_ms3):
    piece = Piece(from_m, from_m + slow_m, limit_kmh)
    run = quickest_run(TRAIN, [piece], 0, length_m, head_only=True, jerk_ms3=jerk_ms3)
    assert run.positions_m[-1] == pytest.approx(length_m, abs=0.05)
    inside = (piece.from_m <= run.positions_m) & (run.positions_m <= piece.to_m)
    assert np.all(run.speeds_kmh[inside] <= limit_kmh + 0.01)
    step_s = 0.25 / jerk_ms3
    speeds_ms = np.interp(np.arange(0, run.duration_s, step_s), run.times_s, run.speeds_kmh) / 3.6
    assert np.abs(np.diff(speeds_ms, 2)).max() / step_s**2 <= 1.1 * jerk_ms3
