import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw

from epilabs.outbreak import logistic, six_parameter
from epilib import InputError
from epilib.models._ode import integrate

SIX = six_parameter.Parameters(beta=0.6, gamma=0.1, c=0.01, P=0.9, K=44_000, N0=3000)


@given(r=st.floats(0.01, 3), K=st.floats(10, 1e9), share=st.floats(1e-6, 1))
def test_the_curve_solves_equation_1(r, K, share):
    days = np.linspace(0, 40, 9)
    solved = integrate(lambda t, I: logistic.rate(I, r, K), [share * K], days)[:, 0]
    np.testing.assert_allclose(logistic.curve(days, r=r, K=K, I0=share * K), solved, rtol=1e-6)


@pytest.mark.filterwarnings("error")
def test_the_curve_does_not_overflow_when_r_t_passes_700():
    assert logistic.curve([-1e4, 1500, 1e6], r=0.5, K=900, I0=3).tolist() == [0, 900, 900]


@given(share=st.floats(1e-9, 0.999), i0=st.floats(1e-9, 0.999))
def test_time_to_share_inverts_the_curve(share, i0):
    day = logistic.time_to_share(share, r=0.3, i0=i0)
    assert logistic.curve(day, r=0.3, K=1, I0=i0) == pytest.approx(share)


@pytest.mark.parametrize("bad", [{"r": 0}, {"K": -1}, {"I0": 101}, {"days": [math.nan]}])
def test_the_curve_names_a_bad_parameter(bad):
    with pytest.raises(InputError, match=f"^{next(iter(bad))} must be"):
        logistic.curve(**{"days": [1], "r": 0.5, "K": 100, "I0": 1} | bad)


def test_the_plateau_is_never_reached():
    with pytest.raises(InputError, match=r"share must be a number in \(0, 1\)"):
        logistic.time_to_share(1, r=0.5, i0=0.1)


@pytest.mark.parametrize("P", [0, 1e-6])
def test_six_parameters_become_the_logistic_curve_when_contacts_cannot_fail(P):
    days = np.arange(20)
    expected = logistic.curve(days, r=0.5, K=44_000, I0=3000)
    np.testing.assert_allclose(six_parameter.simulate(replace(SIX, P=P), days), expected, 1e-7)


@given(P=st.floats(0.01, 0.95), gamma=st.floats(0.05, 0.3))
def test_the_threshold_parts_extinction_from_outbreak(P, gamma):
    p = replace(SIX, P=P, gamma=gamma)
    size, decay = six_parameter.threshold(p), -p.c * math.log(P)
    argument = -decay * p.K * p.beta / (p.beta - gamma) * math.exp(-decay * p.K)
    if argument < -1e-300:
        assert size == pytest.approx(p.K + lambertw(argument, -1).real / decay, rel=1e-6)
    assert six_parameter.simulate(replace(p, N0=0.99 * size), [2000])[0] < 1e-6
    assert six_parameter.simulate(replace(p, N0=1.01 * size), [2000])[0] > 0.99 * p.K


@pytest.mark.parametrize("P", [0.998, 0.999999])
def test_no_outbreak_is_possible_when_nearly_every_contact_fails(P):
    assert six_parameter.threshold(replace(SIX, P=P)) == math.inf
    assert six_parameter.simulate(replace(SIX, P=P, N0=SIX.K), [3000])[0] < 1e-6


@pytest.mark.parametrize(
    "bad", [{"beta": 1}, {"gamma": 0.7}, {"c": 0}, {"P": -0.1}, {"K": 0}, {"N0": 1e6}]
)
def test_six_parameters_name_the_bad_one(bad):
    with pytest.raises(InputError, match=f"^{next(iter(bad))} must be"):
        replace(SIX, **bad)
