"""What the cycles lab tells a reader about series whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks import misfit_cycles
from epilabs.cycles import fit_cycles, named_infection
from epilabs.datasets import load_counts
from epilib import InputError
from epilib.cycles import spectrum


@pytest.fixture
def run_on_wave(run_page, tmp_path):
    def run(period, years, file="wave.csv", scale=1, columns=(), heading="cases", **parameters):
        months = pd.date_range("1950-01-01", periods=12 * years, freq="MS")
        mean = scale * (400 + 300 * np.sin(2 * np.pi * np.arange(months.size) / (12 * period)))
        cases = np.random.default_rng(1).poisson(mean)
        table = pd.DataFrame({"date": months, **dict(columns), heading: cases})
        table.to_csv(tmp_path / file, index=False)
        return run_page("cycles", {"data": str(tmp_path / file), **parameters}).results

    return run


@pytest.mark.parametrize(("period", "years"), [(3, 10), (12, 60)], ids=["short", "seen often"])
def test_a_cycle_gets_its_period(run_on_wave, period, years):
    found = run_on_wave(period, years)
    assert [found["period_years"], found["cycle_years"]] == pytest.approx([period] * 2, rel=0.03)
    assert "period is not determined" not in found["cautions"]


@pytest.mark.parametrize(
    ("period", "years", "reason"),
    [(12, 36, "likely a trend such as vaccination"), (7, 10, "at the end of the range")],
    ids=["slow and seen three times", "longer than half the series"],
)
def test_a_wave_that_may_be_a_trend_gets_none(run_on_wave, period, years, reason):
    found = run_on_wave(period, years)
    assert found["period_years"] is None and found["cycle_years"] is None
    assert reason in found["cautions"]


def test_the_season_is_no_cycle_and_a_short_series_says_so(run_on_wave):
    found = run_on_wave(1, 6, "mumps.csv")
    assert found["period_years"] == pytest.approx(1, abs=0.02) and found["cycle_years"] is None
    assert found["cycle_in_words"] == "none"
    assert "too short to show a cycle of 3.5 years" in found["cautions"]
    assert "The forecast is untested" in found["cautions"]


def test_a_fall_in_the_level_is_named(run_on_wave):
    found = run_on_wave(2, 12, scale=np.repeat([1, 0.3], 72))
    assert "The weekly mean moves" in found["cautions"]


@pytest.mark.parametrize(
    ("given", "weeks", "guessed"),
    [
        ({}, 1.6, True),
        ({"disease": "Mumps"}, 3.1, False),
        ({"file": "varicella_1950.csv"}, 3.6, False),
        ({"columns": {"disease": "Mumps"}, "file": "measles_office.csv"}, 3.1, False),
        ({"columns": {"disease": "Pertussis"}, "file": "measles_office.csv"}, 1.6, True),
        ({"heading": "rubella cases"}, 2.7, False),
        ({"disease": "mumps", "illness_weeks": 2}, 2, False),
    ],
)
def test_a_known_disease_brings_its_illness(run_on_wave, given, weeks, guessed):
    found = run_on_wave(3, 8, **given)
    assert found["illness_weeks"] == weeks
    assert ("takes the illness of measles" in found["cautions"]) == guessed


def test_one_disease_is_never_read_as_another(run_on_wave, run_page):
    for other in ("measles", "pertussis"):
        with pytest.raises(InputError, match=other):
            run_on_wave(3, 8, columns={"disease": other}, disease="mumps")
    with pytest.raises(InputError, match="measles"):
        run_page("cycles", {"disease": "mumps"})


@pytest.mark.parametrize(
    ("text", "name"),
    [("German measles", "rubella"), ("hep_A", "hepatitis A"), ("Корь", "measles")]
    + [(text, None) for text in ("measles and mumps", "hepatitis B", "hepatitis acute", "")],
)
def test_a_text_names_one_infection_or_none(text, name):
    assert getattr(named_infection(text), "name", None) == name


@pytest.mark.xdist_group("cycles")
def test_the_page_shows_a_clear_two_year_cycle(solved_page):
    found = solved_page("cycles").results
    assert found["cycle_years"] == pytest.approx(2, abs=0.05) and found["cycle_strength"] > 0.3
    assert found["article_period_years"] == pytest.approx(705 / 365.25)


def test_a_good_fit_that_forecasts_badly_is_a_caution(run_page):
    found = run_page("cycles", {"place": "London"}).results
    assert found["skill"] < -1 and not found["fits_badly"]
    assert "worse than the seasonal average" in found["cautions"]


def test_one_wave_is_sent_to_the_outbreak_lab(run_page):
    with pytest.raises(InputError, match="outbreak lab"):
        run_page("cycles", {"data": "flu-2009-pennsylvania"})


def test_the_number_ill_is_refused():
    with pytest.raises(InputError, match="needs new cases"):
        fit_cycles(replace(load_counts("uk-measles"), is_prevalence=True))


def test_the_study_of_wrong_models_notices_a_wrong_cycle():
    cases = 50 + 40 * np.sin(2 * np.pi * np.arange(626) / 52.2 / 3)
    assert [misfit_cycles.misses_cycle(cases, x) for x in (3.1, 2, None)] == [False, True, True]
    rng = np.random.default_rng(0)
    assert misfit_cycles.trial(misfit_cycles.better_reporting, rng)[1]


@pytest.mark.xdist_group("atlas")
def test_the_atlas_measures_periods_as_the_lab_does(solved_page):
    page = solved_page("atlas").names
    for place in page["places"].groupby("kind", observed=True).head(2).index:
        cases = page["observed"][place]
        wanted = spectrum(np.arange(cases.size) / 52.2, cases).idxmax()
        assert page["places"].loc[place, "period"] == pytest.approx(wanted, rel=0.01)
