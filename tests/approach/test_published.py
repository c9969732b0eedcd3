"""Tables 3 and 4 of Wang, Yu, Kang and Wang (2017), and what must hold beyond them."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asi.approach.published import calculate
from asi.inputs.errors import InputError
from asi.railway.station_file import parse_station
from tests.support.engine import SHAOGUAN, TYPES

CRH3C = TYPES["CRH3C"]
TABLE_3 = [
    (160, 1086.42, 2),
    (180, 1464.01, 3),
    (220, 2524.05, 3),
    (250, 3506.49, 4),
    (300, 5479.05, 5),
    (320, 6391.18, 6),
    (350, 7897.96, 7),
]
TABLE_4 = [
    (230, 269, 4, 8),
    (270, 270, 4, 9),
    (271, 307, 5, 10),
    (308, 333, 6, 11),
    (334, 340, 6, 12),
    (341, 350, 7, 13),
]

speeds = st.floats(0, 350)
ratios = st.floats(0.3, 1)
gradients = st.floats(-30, 30)
types = st.sampled_from(sorted(TYPES))


def lock_m(type_name, speed_kmh, ratio, gradient):
    found = calculate(SHAOGUAN, TYPES[type_name], speed_kmh, braking_ratio=ratio, gradient_permille=gradient)
    return math.inf if found.locking_length_m is None else found.locking_length_m


@pytest.mark.parametrize(("speed_kmh", "braking_m", "blocks"), TABLE_3)
def test_table_3(speed_kmh, braking_m, blocks):
    found = calculate(SHAOGUAN, CRH3C, speed_kmh)
    assert found.braking_distance_m == pytest.approx(braking_m, abs=0.25)
    assert found.reaction_distance_m == pytest.approx(speed_kmh * 28.3 / 3.6)
    assert found.locking_blocks == blocks
    assert found.need_m + found.rounding_m == pytest.approx(found.locking_length_m)


def test_table_4_holds_but_where_it_steps_up_sooner_than_its_own_formula():
    differing = []
    for low_kmh, high_kmh, *blocks in TABLE_4:
        for speed_kmh in range(low_kmh, high_kmh + 1):
            found = calculate(SHAOGUAN, CRH3C, speed_kmh)
            if [found.locking_blocks, found.space_trigger_blocks] != blocks:
                differing.append(speed_kmh)
    assert differing == [230, 271, 308, 341]


@pytest.mark.parametrize(("level", "build_s"), [(2, 87.6), (3, 98.8)])
def test_building_time_is_the_level_and_every_switch(level, build_s):
    assert calculate(SHAOGUAN, CRH3C, 200, level=level).route_build_s == pytest.approx(build_s)


def test_time_trigger_is_the_time_through_the_lock_plus_building():
    assert calculate(SHAOGUAN, CRH3C, 300).time_trigger_s == pytest.approx(8393 / (300 / 3.6) + 98.8)


@given(types, speeds, speeds, ratios, gradients)
def test_more_speed_never_shortens_the_lock(name, one, other, ratio, gradient):
    assert lock_m(name, min(one, other), ratio, gradient) <= lock_m(name, max(one, other), ratio, gradient)


@given(types, speeds, ratios, ratios, gradients)
def test_weaker_brakes_never_shorten_the_lock(name, speed, one, other, gradient):
    assert lock_m(name, speed, max(one, other), gradient) <= lock_m(name, speed, min(one, other), gradient)


@given(types, speeds, ratios, gradients, gradients)
def test_a_steeper_descent_never_shortens_the_lock(name, speed, ratio, one, other):
    assert lock_m(name, speed, ratio, max(one, other)) <= lock_m(name, speed, ratio, min(one, other))


def test_weak_brakes_need_more_than_the_fixed_length():
    assert calculate(SHAOGUAN, CRH3C, 350, braking_ratio=0.55).locking_blocks > SHAOGUAN.rules.fixed_locking_blocks


def test_a_train_that_cannot_stop_is_an_alarm_and_no_number():
    found = calculate(SHAOGUAN, CRH3C, 300, braking_ratio=0.3, gradient_permille=-30)
    assert (found.braking_distance_m, found.locking_length_m) == (None, None)
    assert "cannot stop" in found.alarm


def test_only_the_gradient_under_the_braking_train_counts():
    def braking_m(from_post, to_post):
        text = f'{SHAOGUAN.source}\n[[gradients]]\nfrom = "{from_post}"\nto = "{to_post}"\npermille = -20\n'
        return calculate(parse_station(text, "sloped"), CRH3C, 250).braking_distance_m

    level_m = calculate(SHAOGUAN, CRH3C, 250).braking_distance_m
    falling_m = calculate(SHAOGUAN, CRH3C, 250, gradient_permille=-20).braking_distance_m
    assert braking_m("K1980+000", "K1990+000") == pytest.approx(level_m)
    assert level_m < braking_m("K1998+000", "K1999+000") < falling_m
    assert braking_m("K1980+000", "K2000+000") == pytest.approx(falling_m)


@pytest.mark.parametrize(
    "bad",
    [{"speed_kmh": math.nan}, {"braking_ratio": 0}, {"level": 1}, {"route": "IG-down"}, {"gradient_permille": 500}],
)
def test_bad_arguments_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad)).split("_")[0]):
        calculate(SHAOGUAN, CRH3C, **{"speed_kmh": 200} | bad)
