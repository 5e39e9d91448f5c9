import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import lambertw

from epilabs.outbreak.sir import Parameters, peak, simulate, threshold
from epilib import InputError

RATE = st.floats(0, 3)
SEED = st.floats(-12, 0).map(lambda power: 10**power)


@given(beta=RATE, gamma=RATE, nu=RATE, alpha=RATE, i0=SEED, immune=st.floats(0, 1))
def test_people_are_conserved(beta, gamma, nu, alpha, i0, immune):
    p = Parameters(beta=beta, gamma=gamma, nu=nu, alpha=alpha, i0=i0, immune0=immune * (1 - i0))
    run = simulate(p, np.linspace(0, 200, 41))
    np.testing.assert_allclose(run["s"] + run["i"] + run["r"], 1, atol=1e-7)
    assert (run["i"] > 0).all()


@given(ratio=st.floats(1.2, 100), i0=st.floats(1e-7, 0.1))
def test_system_4_has_the_peak_and_final_size_of_kermack_and_mckendrick(ratio, i0):
    p = Parameters(beta=0.5, gamma=0.5 / ratio, i0=i0)
    rho, s0 = threshold(p), 1 - i0
    assert peak(p, 400)[1] == pytest.approx(1 - rho + rho * math.log(rho / s0), rel=1e-6)
    spared = -rho * lambertw(-s0 / rho * math.exp(-1 / rho)).real
    assert simulate(p, [10_000])["s"].iloc[0] == pytest.approx(spared, abs=1e-7)


def test_system_6_matches_its_closed_form():
    beta, gamma, i0, days = 0.5, 0.02, 1e-5, np.arange(200.0)
    run = simulate(Parameters(beta=beta, gamma=gamma, nu=gamma, i0=i0), days)
    left = np.exp(-gamma * days)
    exact = left / (1 + (1 / i0 - 1) * np.exp(-beta * (1 - left) / gamma))
    np.testing.assert_allclose(run["i"], exact, rtol=1e-7)
    np.testing.assert_allclose(run["r"], 1 - left, atol=1e-9)


def test_system_7_grows_exactly_while_condition_8_holds():
    p = Parameters(beta=0.5, gamma=0.05, nu=0.05, alpha=0.03, i0=0.01)
    day, _ = peak(p, 100)
    assert simulate(p, [day])["s"].iloc[0] == pytest.approx(threshold(p), rel=1e-4)


def test_the_infected_share_survives_a_deep_trough_and_returns():
    beta, gamma, mu, days = 0.5, 0.1, 1 / 25550, np.arange(15_001.0)
    run = simulate(Parameters(beta=beta, gamma=gamma, alpha=mu, i0=0.01), days)
    assert 0 < run["i"].min() < 1e-100
    assert run["i"].loc[5000:].max() > 0.01

    def reference(t, y):
        s, i = np.exp(np.minimum(y, 0))
        return [mu / s - mu - beta * i, beta * s - gamma - mu]

    options = {"t_eval": days, "rtol": 1e-11, "atol": 1e-11, "max_step": 20}
    exact = solve_ivp(reference, (0, 15_000), np.log([0.99, 0.01]), "DOP853", **options)
    np.testing.assert_allclose(run["log_i"], exact.y[1], atol=1e-4)


def test_a_trough_below_the_smallest_float_still_ends_in_an_outbreak():
    run = simulate(Parameters(beta=5, gamma=1, alpha=1 / 25550, i0=0.01), np.arange(15_000.0))
    assert run["log_i"].min() < -2000
    assert (run["i"] > 0).all()
    assert run["i"].loc[5000:].max() > 0.01


def test_below_the_threshold_the_peak_is_the_start():
    assert peak(Parameters(beta=0.1, gamma=0.2, i0=0.01), 50) == pytest.approx((0, 0.01))


@pytest.mark.parametrize(
    "bad",
    [
        {"beta": -1},
        {"gamma": math.nan},
        {"nu": "fast"},
        {"alpha": math.inf},
        {"i0": 0},
        {"i0": 1.5},
        {"immune0": 0.95},
    ],
)
def test_a_bad_parameter_is_named_with_its_range(bad):
    with pytest.raises(InputError, match=rf"^{next(iter(bad))} must be a number in [\[(]0, "):
        Parameters(**{"beta": 0.5, "gamma": 0.1, "i0": 0.1} | bad)
