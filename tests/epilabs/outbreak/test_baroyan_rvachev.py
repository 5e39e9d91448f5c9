from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from epilabs.outbreak import staged_seir
from epilabs.outbreak.baroyan_rvachev import Parameters, erlang_hazard, simulate
from epilabs.outbreak.staged_seir import Form
from epilib import InputError

FLU = Parameters(transmission=0.8, gamma=0.5, delta=0.25, population=1e6, U0=100)
SEIR = staged_seir.Parameters(
    transmission=0.8, latent_days=2, forms=(Form(illness_days=4),), population=1e6, E0=100
)


def attack_rate(R0):
    return brentq(lambda z: 1 - z - (1 - 1e-4) * np.exp(-R0 * z), 0.01, 1)


def test_constant_hazards_converge_to_seir_at_second_order():
    def seir(t, y):
        S, E, I, _ = y
        return [-0.8 * S * I / 1e6, 0.8 * S * I / 1e6 - E / 2, E / 2 - I / 4, I / 4]

    days = np.arange(81.0)
    exact = solve_ivp(seir, (0, 80), [699_900, 100, 0, 3e5], t_eval=days, rtol=1e-11).y.T
    p = replace(FLU, susceptible_share=0.7, oldest=5)
    errors = [
        np.abs(simulate(p, 80, step=h).loc[days].to_numpy() - exact).max() for h in (0.2, 0.1, 0.05)
    ]
    assert errors[-1] < 200
    np.testing.assert_allclose(np.divide(errors[:-1], errors[1:]), 4, rtol=0.05)


@pytest.mark.parametrize("stages", [1, 2, 6])
def test_an_erlang_hazard_is_a_chain_of_latent_stages(stages):
    run = simulate(replace(FLU, gamma=erlang_hazard(stages, 2), oldest=20), 60, step=0.05)
    chain = staged_seir.simulate(replace(SEIR, stages=stages), run.index)
    np.testing.assert_allclose(run, chain[["S", "E", "I", "R"]], atol=500)


@given(stages=st.integers(1, 30), mean=st.floats(0.5, 10))
def test_the_erlang_hazard_is_density_over_survival(stages, mean):
    tau, law = np.linspace(0, 3 * mean, 7), stats.gamma(stages, scale=mean / stages)
    np.testing.assert_allclose(erlang_hazard(stages, mean)(tau), law.pdf(tau) / law.sf(tau))


def test_recovery_runs_on_the_time_since_infection():
    def infectious(tau):
        return quad(lambda u: 0.5 * np.exp(-0.5 * u - 0.05 * (tau**2 - u**2)), 0, tau)[0]

    run = simulate(replace(FLU, delta=lambda tau: 0.1 * tau), 200)
    expected = attack_rate(0.8 * quad(infectious, 0, 40)[0])
    assert run["Z"].iloc[-1] / 1e6 == pytest.approx(expected, rel=1e-3)


@given(transmission=st.floats(0, 50), gamma=st.floats(0, 5000), delta=st.floats(0, 5000))
def test_people_are_conserved_and_never_negative(transmission, gamma, delta):
    p = replace(FLU, transmission=transmission, gamma=gamma, delta=delta, Y0=lambda tau: tau)
    run = simulate(p, 20, step=0.5)
    assert run["Y"].iloc[0] == pytest.approx(40**2 / 2)
    np.testing.assert_allclose(run.sum(axis=1), 1e6)
    assert (run > -1e-6).all().all()


def test_clinical_forms_share_the_deaths_and_the_final_size():
    mild = Form(illness_days=3, share=0.9)
    severe = Form(illness_days=8, share=0.1, fatality=0.2, infectiousness=0.5)
    end = staged_seir.simulate(replace(SEIR, forms=(mild, severe), stages=3), [1000]).iloc[0]
    cases = 1e6 * attack_rate(0.8 * (0.9 * 3 + 0.1 * 0.5 * 8))
    assert (end["R"], end["F"]) == pytest.approx((0.98 * cases, 0.02 * cases))
    assert end.sum() == pytest.approx(1e6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(FLU, gamma=lambda tau: 1 - tau), "gamma must be"),
        (lambda: replace(FLU, delta=[1, 2]), "delta must be"),
        (lambda: replace(FLU, susceptible_share=2), "susceptible_share must be"),
        (lambda: simulate(replace(FLU, U0=2e6), 10), "U0 and Y0"),
        (lambda: simulate(FLU, 100, step=1e-6), "too small"),
        (lambda: erlang_hazard(2.5, 2), "stages must be a whole number"),
        (lambda: Form(illness_days=0), "illness_days must be"),
        (lambda: replace(SEIR, E0=2e6), "E0 must be"),
        (lambda: replace(SEIR, forms=()), "add up to 1"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
