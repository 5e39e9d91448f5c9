"""Properties that hold for any table, and for any text at all."""

import datetime
import itertools

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from epilabs.reading import Counts, read_counts, read_file
from epilib import InputError

STARTS = st.dates(datetime.date(1900, 1, 1), datetime.date(2090, 1, 1))
SERIES = st.lists(st.integers(0, 10**7), min_size=2, max_size=30)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


@settings(max_examples=150)
@given(
    start=STARTS,
    step=st.sampled_from([1, 7]),
    cases=SERIES,
    spelling=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%d %B %Y", "%Y%m%d"]),
    separator=st.sampled_from([",", ";", "\t", "   "]),
    grouping=st.sampled_from(["", " ", "\xa0", "'"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1251"]),
    is_cumulative=st.booleans(),
    direction=st.sampled_from([1, -1]),
    title=st.sampled_from(["", "Грип у місті, 2020 рік\n\n"]),
)
def test_a_series_survives_any_way_of_writing_it(
    path,
    start,
    step,
    cases,
    spelling,
    separator,
    grouping,
    encoding,
    is_cumulative,
    direction,
    title,
):
    dates = [start + datetime.timedelta(step * row) for row in range(len(cases))]
    numbers = itertools.accumulate(cases) if is_cumulative else cases
    rows = [
        f"{date:{spelling}}{separator}{number:_}".replace("_", grouping)
        for date, number in zip(dates, numbers, strict=True)
    ]
    heading = f"Дата{separator}{'Усього випадків' if is_cumulative else 'Нові випадки'}"
    path.write_text(title + "\n".join([heading, *rows[::direction]]), encoding=encoding)
    counts = read_counts(path, date_order="dmy")
    assert counts.frame["time"].dt.date.tolist() == dates
    assert counts.frame["cases"].tolist() == cases
    assert (counts.step_days, counts.was_cumulative) == (step, is_cumulative)


@given(
    start=STARTS | st.integers(-50, 50_000),
    first=st.integers(0, 1000),
    rest=st.lists(st.none() | st.integers(0, 10**9) | st.floats(1e-9, 1e9), max_size=20),
)
@example(start=1, first=1, rest=[2, 3, 4, 5, 6, 7])
@example(start=1, first=900, rest=[1.234])
def test_the_clean_csv_reads_back_to_the_same_series(path, start, first, rest):
    cases = pd.Series([first, *rest], dtype=float)
    if isinstance(start, int):
        time = range(start, start + len(cases))
    else:
        time = pd.date_range(start, periods=len(cases), freq="7D", unit="s")
    frame = pd.DataFrame({"time": time, "cases": cases})
    path.write_text(Counts(frame).to_csv(), encoding="utf-8")
    pd.testing.assert_frame_equal(read_file(path).frame, frame, check_exact=True)


@given(
    st.dictionaries(
        st.integers(0, 100_000).map(lambda age: age / 1000),
        st.tuples(st.integers(0, 5000), st.integers(1, 5000)),
        min_size=1,
    )
)
def test_a_survey_survives_negatives_and_decimal_commas_and_reads_back(path, groups):
    rows = (f"{age};{pos};{neg}".replace(".", ",") for age, (pos, neg) in groups.items())
    path.write_text("\n".join(["AGE;POS;NEG", *rows]), encoding="utf-8")
    survey = read_file(path)
    expected = [[age, pos + neg, pos] for age, (pos, neg) in sorted(groups.items())]
    assert survey.frame.to_numpy().tolist() == expected
    path.write_text(survey.to_csv(), encoding="utf-8")
    pd.testing.assert_frame_equal(read_file(path).frame, survey.frame)


HEADINGS = ["date", "day", "week", "year", "month", "cases", "total", "age", "pos", "n", "town", ""]
CELLS = ["", "0", "1", "2", "53", "-4", "2020", "1.234", "1,5", "1e99", "NA", "Total", "x y", '"']
CELLS += ["2020-03-01", "01/02/03", "2020-W53", "0000-01", "Jan-20", "May", "5-9", "60+", "²", "#"]


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from(HEADINGS), max_size=4),
    st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4), max_size=5),
    st.sampled_from([",", ";", "\t", " "]),
)
def test_any_jumble_gives_a_sound_result_or_a_plain_message(path, headings, rows, separator):
    path.write_text("\n".join(map(separator.join, [headings, *rows])), encoding="utf-8")
    try:
        frame = read_file(path).frame
    except InputError as error:
        assert str(error).startswith("table.csv: ")
        assert all(" = " in choice for choice in str(error).splitlines()[1:])
    else:
        assert frame.iloc[:, 0].is_monotonic_increasing
        assert not (frame.iloc[:, 1:] < 0).any(axis=None)
