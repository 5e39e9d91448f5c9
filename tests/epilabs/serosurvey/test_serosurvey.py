import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad

from epilabs.reading import Survey
from epilabs.serosurvey import find_cautions, fit_survey
from epilabs.serosurvey.tick_encephalitis import Exposure, Parameters, simulate_lives
from epilib import InputError

AGES = np.arange(2.5, 60, 5)
MODELS = ["constant", "piecewise", "waning"]


def survey(positive, tested=40, ages=AGES):
    return Survey(pd.DataFrame({"age": ages, "tested": tested, "positive": positive}))


@given(age=st.floats(0.5, 80), positive=st.integers(1, 39))
def test_one_group_has_a_closed_form(age, positive):
    found = fit_survey(survey([positive], ages=[age])).fit
    assert found.estimates["force"] == pytest.approx(-np.log(1 - positive / 40) / age, 1e-4)
    assert found.log_likelihood == pytest.approx(
        stats.binom.logpmf(positive, 40, positive / 40), 1e-6
    )


def test_the_waning_model_recovers_the_truth_from_simulated_lives():
    lives = simulate_lives(AGES, Exposure(infection=0.2), Parameters(T1=5.2, T2=10.6))
    found = fit_survey(survey((lives["R"] * 1e5).round().to_numpy(), 100_000), model="waning").fit
    assert dict(found.estimates) == pytest.approx({"force": 0.2, "T1": 5.2, "T2": 10.6}, rel=0.02)


def test_no_positives_below_15_gives_a_force_of_zero_there():
    counts = survey(np.round(-40 * np.expm1(-0.1 * np.maximum(AGES - 15, 0))))
    found = fit_survey(counts, model="piecewise", breaks=[15]).fit
    assert dict(found.estimates) == pytest.approx({"force_1": 0, "force_2": 0.1}, abs=0.005)
    assert found.interval("force_1")[0] == 0


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "positive", [[0, 0, 0, 9, 15, 22, 30, 33, 35, 38, 39, 40], [0] * 12, [40] * 12]
)
def test_empty_and_full_groups_give_a_finite_fit(model, positive):
    found = fit_survey(survey(positive), model=model)
    assert np.isfinite([found.fit.aic, *found.fit.estimates.values()]).all()
    assert np.all(np.abs(found.share_positive([0, 10, 100]) - 0.5) <= 0.5)


def test_all_positive_puts_no_upper_bound_on_the_force():
    found = fit_survey(survey([40] * 12)).fit
    assert found.interval("force")[1] is None and not found.determined("force")


def test_newborns_with_their_mothers_antibodies_are_left_out():
    with_them = fit_survey(survey([30, 20, 30], ages=[0, 10, 20])).fit
    assert with_them.estimates["force"] == pytest.approx(np.log(2) / 10, 1e-5)


@pytest.mark.parametrize("breaks", [[20, 10], [0], [70], "young"])
def test_bad_breaks_are_named(breaks):
    with pytest.raises(InputError, match="breaks"):
        fit_survey(survey([20] * 12), model="piecewise", breaks=breaks)


def expected(shares, tested=400, ages=AGES):
    return survey(np.round(tested * shares), tested, ages)


def cautions_on(counts):
    return " ".join(
        find_cautions(counts, {name: fit_survey(counts, model=name) for name in MODELS})
    )


def test_default_breaks_find_a_peak_at_school_age_and_pay_for_the_search():
    ages = np.arange(1.5, 45)
    force = Exposure(starts=[0, 5, 12], infection=[0.06, 0.25, 0.04])
    counts = expected(-np.expm1(-force.g(ages)), ages=ages)
    chosen = fit_survey(counts, model="piecewise")
    assert chosen.starts == pytest.approx((0, 5, 12), abs=2)
    assert chosen.fit.aic < fit_survey(counts, model="waning").fit.aic
    given_them = fit_survey(counts, model="piecewise", breaks=chosen.starts[1:])
    assert chosen.fit.aic == pytest.approx(given_them.fit.aic + 4)


@given(st.lists(st.integers(1, 900), min_size=1, max_size=5, unique=True), st.integers(0, 40))
def test_every_default_band_holds_a_group(tenths, positive):
    ages = np.sort(tenths) / 10
    starts = fit_survey(survey([positive] * ages.size, ages=ages), model="piecewise").starts
    assert pd.Series(pd.cut(ages, [*starts, np.inf])).value_counts().min() >= 1


CATALYTIC = -np.expm1(-0.1 * AGES)


@pytest.mark.parametrize(
    ("shares", "cause"),
    [
        (0.85 * CATALYTIC, "The oldest are negative more often"),
        (np.where(AGES < 10, 0.8, CATALYTIC), "Vaccination"),
        (np.where(AGES < 10, 0.02, CATALYTIC), "The young are positive less often"),
        (-np.expm1(-0.005 * AGES), "never infected in 75 years"),
        (-np.expm1(-0.8 * AGES), "misses the rise"),
        (np.where(AGES < 40, 0.02, 0.7), "The oldest are positive more often"),
        (-np.expm1(-0.5 * AGES), "more than for measles"),
        (0 * AGES + 0.3, "does not rise with age"),
        (1 - CATALYTIC, "not swapped"),
        (0 * AGES, "Nobody is positive"),
        (0 * AGES + 1, "no upper bound"),
    ],
)
def test_a_caution_names_its_cause(shares, cause):
    assert cause in cautions_on(expected(shares))


def test_wide_bands_and_ages_in_months_are_suspected():
    middles, months = np.array([7.5, 22.5, 37.5, 52.5]), np.arange(6, 140, 12)
    assert "wide bands" in cautions_on(expected(-np.expm1(-0.12 * middles), ages=middles))
    assert "in months" in cautions_on(expected(-np.expm1(-0.02 * months), ages=months))


def test_an_early_rise_to_a_low_plateau_is_no_obstacle():
    assert not fit_survey(expected(0.7 * -np.expm1(-0.4 * AGES))).obstacle


def test_a_constant_force_raises_no_caution():
    assert cautions_on(expected(CATALYTIC)) == ""


def run_lab(run_page, folder, counts, **parameters):
    (folder / "sera.csv").write_text(counts.to_csv(), encoding="utf-8")
    return run_page("serosurvey", {"data": str(folder / "sera.csv"), **parameters})


def test_R0_is_a_life_over_the_years_spent_susceptible(run_page, tmp_path):
    run = run_lab(run_page, tmp_path, expected(CATALYTIC, 100_000), life_years=20)
    R0 = 20 / quad(lambda age: np.exp(-0.1 * age), 0, 20)[0]
    for key, value in {"R0": R0, "critical_coverage": 1 - 1 / R0, "mean_age": 10}.items():
        assert run.results[key] == pytest.approx(value, 1e-3)
        assert run.results[f"{key}_low"] < value < run.results[f"{key}_high"]
    assert "If people pass this infection on" in run.text


@pytest.mark.parametrize(
    ("shares", "withheld"),
    [(0 * AGES + share, "R0") for share in (0, 0.3, 1)] + [(-np.expm1(-0.005 * AGES), "mean_age")],
)
def test_what_the_survey_cannot_give_is_withheld(run_page, tmp_path, shares, withheld):
    results = run_lab(run_page, tmp_path, expected(shares)).results
    assert [results[withheld + end] for end in ("", "_low", "_high")] == [None] * 3
    assert results["cautions"]


def test_single_people_are_pooled_in_the_picture(run_page, tmp_path):
    ages = np.linspace(1, 60, 200)
    positive = np.random.default_rng(0).binomial(1, -np.expm1(-0.1 * ages))
    points = run_lab(run_page, tmp_path, survey(positive, 1, ages)).names["points"]
    assert points["tested"].tolist() == [10] * 20 and points["positive"].sum() == positive.sum()
    assert points["age"].iloc[0] == pytest.approx(ages[:10].mean())


@pytest.mark.xdist_group("serosurvey")
def test_an_infection_from_ticks_shows_no_R0(solved_page):
    run = solved_page("serosurvey")
    assert "mean nothing here" in run.results["cautions"]
    assert "if people pass" not in run.text.lower()
