"""The bundled sets, choosing by name, and cutting a window."""

import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epilabs.datasets import list_datasets, load_counts, load_survey, measles_places, measles_weekly
from epilib import InputError
from epilib._paths import BOOK, DATA

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("name", "rows", "first", "last", "step", "total"),
    [
        ("flu-2009-pennsylvania", 32, "2009-04-27", "2009-05-28", 1, 129),
        ("flu-2009-new-york", 14, "2009-04-18", "2009-05-01", 1, 780),
        ("flu-1918-baltimore", 92, "1", "92", 1, 6202),
        ("germany-salmonella", 296, "2001-01-01", "2006-08-28", 7, 1042),
        ("germany-campylobacter", 522, "2001-12-31", "2011-12-26", 7, 604_962),
        ("germany-influenza", 313, "2001-01-01", "2006-12-25", 7, 32_828),
    ],
)
def test_bundled_series(name, rows, first, last, step, total):
    counts = load_counts(name)
    assert list(counts.frame) == ["time", "cases"]
    assert counts.frame["time"].astype(str).iloc[[0, -1]].tolist() == [first, last]
    assert counts.step_days == step
    assert counts.days.tolist() == list(range(0, rows * step, step))
    assert counts.frame["cases"].sum() == total


def test_german_week_53_is_unknown_and_moves_no_other_week():
    counts = load_counts("germany-salmonella")
    weeks = counts.frame["time"].dt.isocalendar()[["year", "week"]]
    assert weeks[counts.frame["cases"].isna()].to_numpy().tolist() == [[2004, 53]]
    assert weeks.iloc[-1].tolist() == [2006, 35]  # as the source's manual says
    assert "2004-12-27" in counts.notes[0]
    assert load_counts("germany-salmonella", start=2005).notes == ()


def test_measles_places_and_weeks():
    places, weekly = measles_places(), measles_weekly()
    assert list(places) == ["place", "population", "births", "latitude", "longitude"]
    assert weekly.columns.tolist() == places["place"].tolist()
    assert len(places) == 169
    assert (places["population"] >= 100_000).sum() == 68
    assert places["population"].min() >= 50_000
    assert weekly.to_numpy().sum() == 4_483_928
    assert (places["births"] / places["population"]).between(0.008, 0.025).all()
    assert places["latitude"].between(50, 56).all() and places["longitude"].between(-6, 2).all()


def test_six_years_of_measles_are_313_weeks():
    counts = load_counts("uk-measles", place="BLACKPOOL", start=1950, end=1955)
    assert counts.population == 147_080
    assert len(counts.frame) == 313
    assert counts.frame["cases"].tolist() == measles_weekly()["Blackpool"]["1950":"1955"].tolist()
    assert "Blackpool" in counts.source and "Korevaar" in counts.source


def test_astana_is_eight_uneven_totals():
    counts = load_counts("astana-covid")
    assert counts.frame["cases"].cumsum().tolist() == [135, 168, 297, 645, 1173, 2106, 2760, 3845]
    assert counts.days.tolist() == [0, 2, 18, 33, 48, 64, 79, 94]
    assert counts.was_cumulative and counts.step_days is None


def test_the_kazakh_files_add_up_to_the_national_figures():
    totals = pd.read_csv(DATA / "observed/kazakhstan-regions-2020.csv", index_col="time")
    eight = pd.read_csv(DATA / "observed/astana-covid.csv", index_col="time")["total"]
    assert totals.shape == (95, 17) and totals.iloc[-1].sum() == 21_819
    assert totals.loc[eight.index, "Astana"].tolist() == eight.tolist()
    two_days = pd.read_csv(DATA / "observed/kazakhstan-regions-2021.csv", index_col="time")
    assert two_days.sum(axis=1).tolist() == [1573, 909]
    assert two_days.columns.equals(totals.columns)


def test_a_named_set_does_not_import_the_file_reader():
    code = "import sys, epilabs.datasets as d; d.load_counts('astana-covid'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "epilabs.datasets" in loaded and "epilabs.reading" not in loaded


def test_a_cut_cumulative_series_still_starts_with_the_total_so_far():
    counts = load_counts("astana-covid", start="2020-05", end="2020-06-15")
    assert counts.frame["cases"].cumsum().tolist() == [1173, 2106, 2760]


@pytest.mark.parametrize("start", range(1, 9))
def test_a_window_keeps_the_cases_of_a_gap_in_running_totals(start):
    totals = [3, 7, None, None, 30, 38, 50, 61]
    table = pd.DataFrame({"day": range(1, 9), "total": totals})
    periods = load_counts(table, counts="cumulative", start=start).periods
    so_far = periods["cases"].cumsum().tolist()
    assert so_far == [totals[start - 1 + row] for row in periods["last"]]
    assert so_far[-1] == 61


def test_a_tycho_year_with_no_report_is_unknown_not_zero():
    raw = pd.read_csv(DATA / "observed/us-tycho.csv").query("disease == 'Mumps'")
    raw = raw[raw["place"] == "Oklahoma"].set_index("year")
    counts = load_counts("us-tycho", place="oklahoma", disease="MUMPS")
    cases = counts.frame.set_index(counts.frame["time"].dt.year)["cases"]
    assert cases.isna().any()
    assert cases.isna().tolist() == (raw["weeks_reporting"][cases.index] == 0).tolist()
    assert cases.sum() == raw["cases"].sum()


def test_taiga_survey():
    frame = load_survey("taiga-encephalitis").frame
    assert frame["age"].tolist() == list(range(5, 65, 5))
    assert (frame["positive"].sum(), frame["tested"].sum()) == (533, 773)


@pytest.mark.parametrize("place", ["astana", "Nur-Sultan", "nur sultan", "НУР-СУЛТАН", "Астана"])
def test_astana_under_all_its_names(place):
    assert load_counts("astana-covid", place=place).frame["cases"].sum() == 3845


def test_the_usual_place_is_announced():
    assert "Blackpool" in load_counts("uk-measles").notes[0]
    assert load_counts("uk-measles", place="St. Helens").notes == ()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("uk-measles", {"place": "Londn"}, r"no place 'Londn'.*first\): London, .*York"),
        ("uk-measles", {"place": "Middlesbrough"}, r"first\): Middlesborough, "),
        ("uk-measles", {"place": 7}, "no place '7'"),
        ("uk-measles", {"disease": "mumps"}, "no disease 'mumps'.*measles"),
        ("us-tycho", {"disease": "hepatitis"}, r"first\): hepatitis A, "),
        ("germany-influenza", {"place": "Berlin"}, "no place to choose"),
        ("germany-influenza", {"column": "cases"}, "leave out column"),
        ("uk-measels", {}, r"no file or data set.*first\): uk-measles, "),
        ("no-such-file.csv", {}, "no-such-file.csv"),
        ("uk-mumps", {}, "serosurvey lab"),
        (None, {}, "data must be"),
        ("germany-influenza", {"start": 2010}, "runs from 2001-01-01 to 2006-12-25"),
        ("germany-influenza", {"start": 2004, "end": 2003}, "start 2004 and end 2003"),
        ("germany-influenza", {"start": 30}, "start must be a year"),
        ("germany-influenza", {"end": "2003-02-30"}, "end must be a year"),
        ("germany-influenza", {"end": "01/02/2003"}, "end must be a year"),
        ("flu-1918-baltimore", {"end": "1918-10-01"}, "end must be a number"),
        ("flu-1918-baltimore", {"start": True}, "start must be a number"),
        ("flu-1918-baltimore", {"start": float("nan")}, "start must be a number"),
    ],
)
def test_mistakes_are_explained(data, options, message):
    with pytest.raises(InputError, match=message):
        load_counts(data, **options)


def test_counts_are_not_a_survey():
    with pytest.raises(InputError, match=r"survey is needed.*taiga-encephalitis"):
        load_survey("uk-measles")


@pytest.mark.parametrize(
    "end",
    [
        2003,
        2003.0,
        "2003",
        "2003-12",
        "2003-12-29",
        "29.12.2003",
        date(2004, 1, 4),
        np.int64(2003),
        pd.Timestamp("2003-12-29"),
        np.datetime64("2003-12-29"),
    ],
)
def test_every_spelling_of_an_end_includes_its_last_day(end):
    time = load_counts("germany-influenza", end=end).frame["time"]
    assert time.iloc[-1] == pd.Timestamp("2003-12-29")


def test_far_bounds_cut_nothing():
    assert len(load_counts("germany-influenza", start="0001-01-01", end=9999).frame) == 313


@given(st.integers(1, 91))
def test_two_windows_that_meet_lose_no_row(day):
    before = load_counts("flu-1918-baltimore", end=day).frame
    after = load_counts("flu-1918-baltimore", start=day + 1).frame
    assert (len(before), len(after)) == (day, 92 - day)
    assert before["cases"].sum() + after["cases"].sum() == 6202


@pytest.mark.parametrize(
    ("name", "window"),
    [
        ("germany-influenza", {"start": 2004, "end": "2005-03"}),
        ("flu-1918-baltimore", {"start": 10, "end": "40"}),
    ],
)
def test_a_file_is_cut_like_a_set(tmp_path, name, window):
    path = tmp_path / "мои данные.csv"
    path.write_text(load_counts(name).to_csv(), encoding="utf-8")
    assert load_counts(str(path), **window).to_csv() == load_counts(name, **window).to_csv()


def test_a_survey_file_goes_to_the_reader(tmp_path):
    text = "age,tested,positive\n5,20,3\n10,30,12\n15,25,20\n"
    (tmp_path / "survey.csv").write_text(text, encoding="utf-8")
    assert load_survey(tmp_path / "survey.csv").to_csv() == text


def test_the_book_lists_every_set_with_its_lab():
    rows = (BOOK / "datasets.md").read_text(encoding="utf-8").splitlines()
    for entry in list_datasets().itertuples():
        assert any(f"`{entry.name}`" in row and f"| `{entry.lab}` |" in row for row in rows)


def test_the_bundled_data_stay_small():
    assert sum(path.stat().st_size for path in (DATA / "observed").rglob("*")) < 1_500_000
