"""The downloadable sets, read from local copies. No test here touches the network."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from epilabs.datasets import load_counts, load_survey
from epilabs.datasets._upstream import KAZAKH_PLACES, RUSSIAN_PLACES
from epilabs.serosurvey import fit_survey
from epilib._paths import DATA

COPIES = Path(__file__).resolve().parents[3] / "../shared/upstream"

pytestmark = [
    pytest.mark.skipif(not COPIES.is_dir(), reason="no local copies of the downloadable sets"),
    pytest.mark.filterwarnings("error"),
]


@pytest.fixture(autouse=True)
def local_copies(monkeypatch):
    monkeypatch.setenv("EPILIB_DATA_DIR", str(COPIES))
    monkeypatch.setattr("pooch.retrieve", lambda url, *_, **__: pytest.fail(f"No copy of {url}"))


def totals(counts):
    return counts.frame.set_index("time")["cases"].cumsum()


@pytest.mark.parametrize("place", ["Astana", "nur-sultan", "Нур-Султан"])
def test_astana_by_local_day(place):
    counts = load_counts("kazakhstan-covid", place=place)
    daily = totals(counts)
    assert counts.was_cumulative and counts.step_days == 1
    assert daily.iloc[[0, -1]].to_dict() == {
        pd.Timestamp("2020-03-28"): 135,
        pd.Timestamp("2020-06-30"): 3845,
    }
    bundled = totals(load_counts("astana-covid"))
    assert daily[bundled.index].tolist() == bundled.tolist()


def test_the_kazakh_regions_add_up_to_the_country_and_are_the_bundled_ones():
    regions = {
        place: totals(load_counts("kazakhstan-covid", place=place))
        for place in KAZAKH_PLACES.values()
    }
    assert regions.pop("Kazakhstan").iloc[-1] == sum(total.iloc[-1] for total in regions.values())
    bundled = pd.read_csv(DATA / "observed/kazakhstan-regions-2020.csv", index_col="time")
    assert bundled.to_dict("list") == {place: total.tolist() for place, total in regions.items()}


def test_russia_loses_and_doubles_no_week():
    cities = {name: load_counts("russia-ari", place=name) for name in RUSSIAN_PLACES}
    assert sum(city.frame["cases"].count() for city in cities.values()) == 18_943
    assert cities["Москва"].frame["cases"].sum() == 87_902_574
    for city in cities.values():
        assert set(np.diff(city.days)) == {7}
        assert set(city.frame["time"].dt.day_name()) == {"Monday"}


def test_russian_week_1_holds_1_january():
    # 1 January 1987 was a Thursday; the file's first row of that year has 85,625 cases.
    week = load_counts("russia-ari", place="moscow", start="1986-12-29", end="1986-12-29")
    assert week.frame["cases"].tolist() == [85_625]
    assert week.population == 8_634_000


@pytest.mark.parametrize(
    ("name", "year", "total"),
    [
        ("nyc-measles", 1928, 759_335),
        ("nyc-mumps", 1928, 260_418),
        ("nyc-chickenpox", 1931, 364_739),
    ],
)
def test_new_york(name, year, total):
    counts = load_counts(name)
    assert counts.frame["cases"].sum() == total
    assert counts.frame["time"].astype(str).iloc[[0, -1]].tolist() == [
        f"{year}-01-01",
        "1972-06-01",
    ]
    assert counts.step_days == 365.25 / 12


def test_ontario():
    expected = {"measles": 608_354, "Mumps": 435_071, "chicken pox": 798_378, "rubella": 204_707}
    for disease, total in expected.items():
        cases = load_counts("ontario", disease=disease).frame.set_index("time")["cases"]
        assert (len(cases), cases.sum()) == (2660, total)
        assert cases["1970"].isna().all()
    years = {
        disease: load_counts("ontario", disease=disease)
        .frame["time"]
        .dt.year.iloc[[0, -1]]
        .tolist()
        for disease in ("hepatitis-a", "infectious hepatitis")
    }
    assert years == {"hepatitis-a": [1972, 1989], "infectious hepatitis": [1939, 1969]}


@pytest.mark.parametrize(
    ("name", "positive", "tested"),
    [("bulgaria-hepatitis-a", 597, 850), ("uk-rubella", 2939, 4230), ("uk-mumps", 6640, 8179)],
)
def test_serosurveys(name, positive, tested):
    frame = load_survey(name).frame
    assert (frame["positive"].sum(), frame["tested"].sum()) == (positive, tested)


def test_bulgaria_gives_the_published_force_of_infection():
    age, tested, positive = load_survey("bulgaria-hepatitis-a").frame.to_numpy().T

    def score(force):
        return np.sum(age * (positive / np.expm1(force * age) - (tested - positive)))

    assert brentq(score, 0.01, 0.1) == pytest.approx(0.0505004, abs=1e-6)


def test_the_lab_finds_the_published_force_of_infection_in_bulgaria():
    found = fit_survey(load_survey("bulgaria-hepatitis-a")).fit
    assert round(found.estimates["force"], 7) == 0.0505004


@pytest.mark.parametrize(
    ("name", "R0", "coverage"), [("uk-rubella", 7.83, 0.872), ("bulgaria-hepatitis-a", 3.88, 0.742)]
)
def test_the_serosurvey_lab_prefers_lifelong_immunity_and_gives_R0(run_page, name, R0, coverage):
    results = run_page("serosurvey", {"data": name}).results
    assert results["best_model"] == "piecewise"
    assert (round(results["R0"], 2), round(results["critical_coverage"], 3)) == (R0, coverage)
