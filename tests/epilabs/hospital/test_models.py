"""The SEIR family and the clinical model against closed forms and conservation laws."""

from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.special import lambertw

from epilabs.hospital import clinical, seir
from epilib import InputError

pytestmark = pytest.mark.filterwarnings("error")

ASTANA = clinical.Parameters(population=1_142_875, R0=2.5, intervention_day=17)
SEIR = seir.Parameters(R0=2.5, incubation_days=5.2, infectious_days=2.9, i0=1e-6)


def final_size(R0, i0):
    return 1 + lambertw(-R0 * (1 - i0) * np.exp(-R0)).real / R0


def linear(R_t):
    """The matrix of (E, I) while everybody is susceptible."""
    return np.array([[-1 / 5.2, R_t / 2.9], [1 / 5.2, -1 / 2.9]])


@pytest.mark.parametrize(
    ("inputs", "peak", "day", "dead"),
    [
        (clinical.Parameters(), 74_677.1, 127, 16_466.3),
        (ASTANA, 6.9385, 55, 2.2128),
        (replace(ASTANA, transmission_cut=0), 105_909.3, 114, 20_037.8),
    ],
)
def test_the_clinical_model_gives_the_reference_values(inputs, peak, day, dead):
    run = clinical.simulate(inputs)
    assert run["hospitalised"].max() == pytest.approx(peak, rel=1e-4)
    assert run["hospitalised"].idxmax() == day
    assert run.loc[218, "dead"] == pytest.approx(dead, rel=1e-4)


def test_the_clinical_model_has_thirteen_inputs():
    assert len(fields(clinical.Parameters)) == 13


@given(
    st.builds(
        clinical.Parameters,
        population=st.floats(100, 1e10),
        initial_infected=st.floats(1e-3, 100),
        R0=st.floats(0, 20),
        incubation_days=st.floats(0.01, 30),
        infectious_days=st.floats(0.01, 30),
        fatality=st.floats(0, 0.5),
        hospitalisation=st.floats(0, 0.5),
        intervention_day=st.floats(0, 300),
        transmission_cut=st.floats(0, 1),
    )
)
def test_the_clinical_model_conserves_people(inputs):
    run = clinical.simulate(inputs)
    people = run[list(clinical.COMPARTMENTS)]
    assert people.sum(axis=1).to_numpy() == pytest.approx(inputs.population, rel=1e-9)
    assert (people >= 0).all(axis=None)
    quick = clinical.cumulative_cases(inputs, run.index)
    assert quick == pytest.approx(run["cases"].to_numpy(), rel=1e-4)


def test_deaths_tend_to_the_fatal_share_of_the_final_size():
    run = clinical.simulate(replace(ASTANA, transmission_cut=0), [2000])
    dead = 0.02 * ASTANA.population * final_size(2.5, 1 / ASTANA.population)
    assert run["dead"].item() == pytest.approx(dead, rel=1e-7)


def test_bed_days_are_admissions_times_the_mean_stay():
    run = clinical.simulate(ASTANA, np.arange(1500))
    bed_days = run["cases"].iloc[-1] * (0.2 * 28.6 + 0.02 * (32 - 2.9))
    assert np.trapezoid(run["hospitalised"]) == pytest.approx(bed_days, rel=1e-4)


@pytest.mark.parametrize("switch", [0, 0.001, 17, 17.3137, 39.999])
def test_a_rate_that_switches_between_two_outputs_is_followed_exactly(switch):
    run = clinical.simulate(replace(ASTANA, population=1e14, intervention_day=switch), [40])
    exact = expm(linear(2.5 / 3) * (40 - switch)) @ expm(linear(2.5) * switch) @ [0, 1]
    assert run[["exposed", "infectious"]].iloc[0].to_numpy() == pytest.approx(exact, rel=1e-7)


def test_a_complete_cut_stops_infection_on_the_day():
    run = clinical.simulate(replace(ASTANA, intervention_day=17.5, transmission_cut=1), [17.5, 218])
    assert run["ever_infected"].iloc[1] == pytest.approx(run["ever_infected"].iloc[0], rel=1e-9)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"hospitalisation": 0.9, "fatality": 0.2}, r"hospitalisation .* \[0, 0.8\].*fatality"),
        ({"infectious_days": 0}, r"infectious_days .* \(0, inf\)"),
        ({"population": 10, "initial_infected": 11}, r"initial_infected .* \(0, 10\]"),
        ({"days_to_death": 2.9}, r"days_to_death .* \(2.9, inf\)"),
        ({"transmission_cut": 66}, r"transmission_cut .* \[0, 1\]"),
        ({"R0": "high"}, "R0 must be a number"),
        ({"R0": [2, 3]}, "R0 must be one number"),
        ({"intervention_day": float("nan")}, "intervention_day must be a number"),
    ],
)
def test_an_impossible_input_is_named_with_its_range(inputs, message):
    with pytest.raises(InputError, match=message):
        clinical.Parameters(**inputs)


def test_shares_that_add_up_to_exactly_one_are_allowed():
    run = clinical.simulate(clinical.Parameters(hospitalisation=0.93, fatality=0.07))
    assert run["mild"].max() == pytest.approx(0, abs=1e-6)


def test_the_misprinted_system_is_linear_and_creates_people():
    run = seir.simulate(SEIR, [150], misprinted=True)
    exact = expm(linear(2.5) * 150) @ [0, SEIR.i0]
    assert run[["E", "I"]].iloc[0].to_numpy() == pytest.approx(exact, rel=1e-6)
    assert run.iloc[0].sum() > 100


def test_the_family_holds_the_corrected_system():
    days = np.arange(300)
    general = seir.simulate_family("SEIR", SEIR, days).to_numpy()
    assert general == pytest.approx(seir.simulate(SEIR, days).to_numpy(), abs=1e-7)


@pytest.mark.parametrize(
    ("model", "susceptible"),
    [("SIR", 1 - final_size(2.5, 1e-6)), ("SEIR", 1 - final_size(2.5, 1e-6)), ("SIS", 0.4)],
)
def test_each_model_ends_where_theory_says(model, susceptible):
    assert seir.simulate_family(model, SEIR, [1000])["S"].item() == pytest.approx(susceptible)


def test_waning_and_births_lead_to_the_endemic_state():
    waning = seir.simulate_family("SIRS", SEIR, [3000], immunity_days=30)
    assert waning["I"].item() == pytest.approx(0.6 * 2.9 / 32.9)
    births = seir.simulate_family("MSEIR", SEIR, [5000], life_days=100, maternal_days=10)
    assert births["M"].item() == pytest.approx(10 / 110)
    assert births["S"].item() == pytest.approx((1 + 5.2 / 100) * (1 + 2.9 / 100) / 2.5)


def test_infection_survives_a_trough_of_any_depth():
    run = seir.simulate_family("MSEIR", SEIR, np.arange(0, 30_000, 10))
    assert 0 < run["I"].min() < 1e-100
    assert run.loc[1000:, "I"].max() > 1e-3
    assert run.sum(axis=1).to_numpy() == pytest.approx(1, abs=1e-6)
