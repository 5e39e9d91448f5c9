import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epilib import InputError
from epilib.models._ode import integrate


def test_decay_matches_its_closed_form_when_the_first_day_is_not_0():
    days = np.array([2.0, 2.0, 3.5, 9.0])
    path = integrate(lambda t, y: -0.7 * y, [3.0], days)
    np.testing.assert_allclose(path[:, 0], 3 * np.exp(-0.7 * days), rtol=1e-8)


@given(switch=st.floats(0, 12), closed=st.booleans())
def test_a_rate_switches_exactly_between_two_outputs(switch, closed):
    def rates(t, y):
        return [1.0 if (t <= switch if closed else t < switch) else -2.0]

    days = np.arange(11.0)
    exact = np.minimum(days, switch) - 2 * np.maximum(days - switch, 0)
    path = integrate(rates, [0.0], days, switches=[switch])
    np.testing.assert_allclose(path[:, 0], exact, atol=1e-12)


def test_a_pulse_shorter_than_a_step_is_not_missed():
    def pulse(t, y):
        return [1000.0 if 50 <= t < 50.001 else 0.0]

    assert integrate(pulse, [0.0], [100], switches=[50.001, 50])[0, 0] == pytest.approx(1)


def test_a_switch_a_rounding_error_from_an_output():
    path = integrate(lambda t, y: [1.0], [0.0], [0, 3, 4], switches=[math.nextafter(3, 0)])
    np.testing.assert_allclose(path[:, 0], [0, 3, 4])


def test_day_0_alone_gives_the_start():
    assert integrate(lambda t, y: -y, [1, 2], [0]).tolist() == [[1, 2]]


@pytest.mark.parametrize("rates", [lambda t, y: [float(y[0]) ** 2], lambda t, y: [math.nan]])
def test_a_failed_run_is_an_error(rates):
    with pytest.raises(InputError, match="could not be solved from day 0 to day 5"):
        integrate(rates, [1.0], [0, 5])


@pytest.mark.parametrize("days", [[], [2, 1], [-1, 0], [0, math.nan], 5, [[0, 1]], ["a"]])
def test_bad_days_are_named(days):
    with pytest.raises(InputError, match="days must be"):
        integrate(lambda t, y: -y, [1.0], days)
