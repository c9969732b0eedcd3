import random

import pytest

from asi.inputs.errors import InputError
from asi.inputs.toml import convert
from onboard_emulator.radio import Radio, RadioSettings


def radio(seed=1, **table):
    return Radio(convert(table, RadioSettings, "radio"), random.Random(seed))


def test_the_default_radio_is_perfect():
    assert radio().delay_s(0) == 0


def test_delay_jitter_and_loss():
    lossy = radio(delay_s=0.5, jitter_s=1.0, loss=0.2)
    delays_s = [delay_s for _ in range(5000) if (delay_s := lossy.delay_s(0)) is not None]
    assert len(delays_s) == pytest.approx(4000, abs=100)
    assert (min(delays_s), max(delays_s)) == pytest.approx((0.5, 1.5), abs=0.01)


def test_a_seed_reproduces_a_run():
    first, again, other = (radio(seed, jitter_s=1.0).delay_s(0) for seed in (1, 1, 2))
    assert first == again != other


def test_a_dead_zone_in_either_order():
    tunnel = radio(dead_zones=[{"from": "K2+000", "to": 1000}])
    assert [tunnel.delay_s(metres) for metres in (999, 1000, 2000, 2001)] == [0, None, None, 0]


@pytest.mark.parametrize("key", ["delay_s", "jitter_s", "loss"])
def test_bounds(key):
    with pytest.raises(InputError, match=key):
        radio(**{key: -1})
