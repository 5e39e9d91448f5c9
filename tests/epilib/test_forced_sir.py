import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from epilib import InputError
from epilib._paths import PACKAGE
from epilib.models.endemic import find_endemic
from epilib.models.forced_sir import (
    YEAR,
    Parameters,
    distance,
    load_table_1,
    normalised_distance,
    simulate,
    simulate_states,
    sketch,
)

MEASLES = Parameters(R0=5.3, amplitude=0.13, illness_weeks=1.6, X0=0.24, A0=45)
HEPATITIS = Parameters(
    R0=2.8, amplitude=0.35, illness_weeks=4.4, X0=0.35, A0=40, p=0.012, theta=68, N=3000
)
RUBELLA = Parameters(R0=2.4, amplitude=0.285, illness_weeks=2.7, X0=0.345, A0=80, k=1 / 3998.5)


def log_infected(m, weeks):
    """The article's system typed afresh, for log Y, under SciPy's eighth-order method."""
    alpha, mu = 1 / m.illness_weeks, 1 / m.group_weeks

    def slopes(t, state):
        X, Y = state[0], np.exp(state[1])
        R = m.R0 * (1 + m.amplitude * np.sin(2 * np.pi * (t - m.theta) / 52.2))
        spread = R * alpha * X * np.exp(m.p * state[1])
        return [mu - mu * X + m.k * (1 - X - Y) - spread * Y, spread - alpha - mu]

    start, times = [m.X0, np.log(m.first_infected)], np.arange(weeks)
    options = {"rtol": 1e-11, "atol": 1e-13, "max_step": 2}
    return solve_ivp(slopes, times[[0, -1]], start, "DOP853", times, **options).y[1]


@pytest.mark.parametrize("model", [MEASLES, HEPATITIS, RUBELLA])
def test_thirty_years_agree_with_scipy(model):
    assert np.log(simulate_states(model, 1566).Y) == pytest.approx(
        log_infected(model, 1566), abs=1e-5
    )


@pytest.mark.parametrize("model", [MEASLES, HEPATITIS])
def test_the_first_week_has_A0_cases(model):
    assert simulate(model, 1) == pytest.approx([model.A0], rel=1e-12)


def test_a_trough_that_makes_odeint_negative():
    model = Parameters(
        R0=5, amplitude=0, illness_weeks=10 / 7, group_weeks=25550 / 7, X0=0.99, Y0=0.01
    )
    Y = simulate_states(model, 15_000 // 7).Y
    assert 0 < Y.min() < 1e-50
    assert np.log(Y) == pytest.approx(log_infected(model, Y.size), abs=1e-3)


def test_the_infection_returns_from_below_the_least_float():
    model = Parameters(R0=5, amplitude=0, illness_weeks=0.5, group_weeks=5000, X0=0.99, Y0=0.01)
    Y, exact = simulate_states(model, 2600).Y, log_infected(model, 2600)
    assert exact.min() < np.log(1e-320) and Y.min() > 0
    visible = exact > -600
    assert visible[-1] and np.log(Y[visible]) == pytest.approx(exact[visible], abs=0.01)


@given(
    R0=st.sampled_from([0, 0.5, 1, 20, 1000]),
    amplitude=st.sampled_from([0, 0.3, 1]),
    illness_weeks=st.sampled_from([0.01, 1, 500]),
    group_weeks=st.sampled_from([1, 500, 1e9]),
    p=st.sampled_from([0, 0.01, 0.5, 1]),
    k=st.sampled_from([0, 10]),
    X0=st.floats(1e-6, 0.5),
    Y0=st.sampled_from([1e-300, 1e-6, 0.5]),
)
@pytest.mark.slow
def test_shares_stay_shares_at_the_edges_of_the_allowed_parameters(**values):
    run = simulate_states(Parameters(**values), 4)
    assert np.all(run.X > 0) and np.all(run.Y > 0) and np.isfinite(run.A).all()
    assert np.all(run.X + run.Y <= 1 + 1e-6)


def test_with_no_contacts_the_infected_decay_exponentially():
    model = Parameters(R0=0, amplitude=0, illness_weeks=2, group_weeks=100, X0=0.5, Y0=0.1)
    assert simulate_states(model, 50).Y == pytest.approx(0.1 * np.exp(-0.51 * np.arange(50)), 1e-5)


def test_a_set_gives_the_same_alone_and_in_a_batch_shared_among_cores():
    rng = np.random.default_rng(0)
    drawn = {"R0": rng.uniform(2, 30, 3000), "p": rng.choice([0, 0.01], 3000)}
    batch = simulate(replace(MEASLES, **drawn), 300)
    for index in (0, 1, 2, 31, 32, 1500, 2999):
        alone = replace(MEASLES, **{name: values[index] for name, values in drawn.items()})
        assert batch[index] == pytest.approx(simulate(alone, 300), rel=1e-8, abs=0)


@pytest.mark.parametrize(("method", "steps", "order"), [("euler", 200, 1), ("runge-kutta", 4, 4)])
def test_the_fixed_step_methods_converge_at_their_order(method, steps, order):
    exact = log_infected(MEASLES, 150)
    runs = (simulate_states(MEASLES, 150, method=method, steps_per_week=n * steps) for n in (1, 2))
    coarse, fine = (np.abs(np.log(run.Y) - exact).max() for run in runs)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.2)


def test_an_euler_step_below_zero_is_an_error_not_a_nan():
    with pytest.raises(InputError, match="steps_per_week"):
        simulate(replace(HEPATITIS, illness_weeks=0.2), 500, method="euler")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("R0", -1), ("amplitude", 1.1), ("illness_weeks", 0), ("X0", 0), ("A0", 1e9)],
        *[("p", -0.1), ("theta", np.nan), ("group_weeks", 0), ("k", "fast"), ("N", 0)],
    ],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises(InputError, match=name):
        replace(MEASLES, **{name: value})


def test_the_distances_by_hand():
    assert distance([1, 5, np.nan], [[4, 1, 9], [1, 5, 9]]) == pytest.approx([12.5**0.5, 0])
    assert normalised_distance([1, 5], [4, 1]) == pytest.approx(((9 / 5 + 16 / 6) / 2) ** 0.5)


@pytest.mark.parametrize("model", [MEASLES, HEPATITIS, RUBELLA])
def test_a_nudged_endemic_state_rings_as_its_eigenvalue_says(model):
    state = find_endemic(model)
    still = replace(model, amplitude=0, X0=state.X, A0=None, Y0=state.Y)
    assert simulate(still, 500) == pytest.approx(state.A, rel=1e-9)
    swing = simulate(replace(still, Y0=state.Y * 1.0001), round(20 * YEAR)) - state.A
    crossings = np.flatnonzero(np.diff(np.sign(swing)))
    assert 2 * np.diff(crossings).mean() == pytest.approx(state.period, rel=0.005)


def test_no_endemic_state_below_the_threshold():
    with pytest.raises(InputError, match="cannot persist"):
        find_endemic(replace(MEASLES, R0=1))


@pytest.mark.slow
def test_the_kernel_runs_with_nowhere_to_cache_it(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "epilib", ignore=shutil.ignore_patterns("__pycache__"))
    blocked = tmp_path / "epilib/models/_forced/__pycache__"
    blocked.touch()  # a file where the folder should be stops even the superuser
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    script = (
        "from epilib.models import forced_sir as m; print(m.__file__, m.simulate("
        "m.Parameters(R0=5.3, amplitude=0.13, illness_weeks=1.6, X0=0.24, A0=45), 2)[1])"
    )
    command, env = [sys.executable, "-c", script], os.environ | places
    path, cases = subprocess.check_output(command, cwd=tmp_path, env=env, text=True).rsplit(" ", 1)
    assert path.startswith(str(tmp_path)) and float(cases) == pytest.approx(simulate(MEASLES, 2)[1])


def test_table_1_is_the_article_s():
    assert list(load_table_1().values())[2:] == [RUBELLA, MEASLES, HEPATITIS]


@given(R0=st.floats(2, 15), theta=st.floats(0, YEAR), illness_weeks=st.floats(0.3, 6))
def test_a_sketch_is_near_the_exact_curve(R0, theta, illness_weeks):
    times = {"illness_weeks": illness_weeks, "group_weeks": 506.3}
    amplitudes = np.linspace(0, 0.1, 35)  # more sets than the kernel takes at once
    exact = Parameters(R0=R0, amplitude=amplitudes, theta=theta, X0=1 / R0, Y0=1e-3, N=1, **times)
    sets = [[R0, amplitude, theta, 1 / R0, 1e-3] for amplitude in amplitudes]
    assert sketch(sets, 104, **times) == pytest.approx(simulate(exact, 104), rel=0.02)


def test_a_sketch_of_a_violent_set_is_finite():
    assert np.isfinite(sketch([[50, 1, 0, 0.9, 0.1]], 999, illness_weeks=1.5, group_weeks=52)).all()
