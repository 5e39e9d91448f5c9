"""Times, columns, running totals, gaps and duplicates."""

import datetime

import epiweeks
import numpy as np
import pytest

from epilabs.reading import read_counts
from epilib import InputError


@pytest.fixture
def read(tmp_path):
    """Read a table whose lines are parted by bars."""

    def read_text(text, **options):
        (tmp_path / "table.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return read_counts(tmp_path / "table.csv", **options)

    return read_text


def timed(heading, labels):
    return f"{heading};new|" + "|".join(f"{label};5" for label in labels.split("|"))


def cells(counts, position):
    return " ".join(row.split(",")[position] or "?" for row in counts.to_csv().splitlines()[1:])


def times(counts):
    return cells(counts, 0)


def cases(counts):
    return cells(counts, 1)


def notes(counts):
    return " ".join(counts.notes)


@pytest.mark.parametrize(
    "labels",
    [
        "2020/03/31|2020/4/1",
        "31.03.2020|01.04.2020",
        "31.03.20|1.4.20",
        "3/31/2020|4/1/2020",
        "3/31/20|4/1/20",
        "31-03-2020|01-04-2020",
        "31 Mar 2020|1 April 2020",
        "31-Mar-20|01-Apr-20",
        "31MAR2020|01APR2020",
        "Tuesday, March 31st, 2020|Wed, Apr 1, 2020",
        "31 марта 2020 г.|1 апр. 2020",
        "31 березня 2020 р.|1 квітня 2020",
        "31.03.2020г.|01.04.2020г.",
        "20200331|20200401",
        "43921|43922",
        "2020-03-31T23:30:00+06:00|2020-04-01 00:00:00.000Z",
        "3/31/2020 9:05 PM|4/1/2020 12:00:00 AM",
        "2020-W14-2|2020-W14-3",
        "31/03/2020|2020-04-01",
    ],
)
def test_spellings_of_a_date(read, labels):
    assert times(read(timed("date", labels))) == "2020-03-31 2020-04-01"


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("month", "2019-12|2020-01|2020-02"),
        ("date", "12/2019|01/2020|02/2020"),
        ("месяц", "12.2019|01.2020|02.2020"),
        ("month", "201912|202001|202002"),
        ("date", "Dec-19|Jan-20|Feb-20"),
        ("period", "2019M12|2020M01|2020M02"),
        ("місяць", "грудень 2019|січень 2020|лютий 2020"),
        ("time", "2019.917|2020.000|2020.083"),
        ("год;месяц", "2019;Декабрь|2020;Январь|;Февраль"),
        ("year;month;day", "2019;12;1|2020;1;1|2020;2;1"),
    ],
)
def test_spellings_of_a_month(read, heading, labels):
    counts = read(timed(heading, labels))
    assert (times(counts), counts.step_days) == ("2019-12-01 2020-01-01 2020-02-01", 30.4375)


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("week", "2009-W52|2009-W53|2010-W01|2010-W02"),
        ("week", "2010w2|2010w1|2009w53|2009w52"),
        ("date", "2009-52|2009-53|2010-01|2010-02"),
        ("week starting", "40168|40175|40182|40189"),
        ("epiweek", "200952|200953|201001|201002"),
        ("week", "Week 52, 2009|Week 53, 2009|Week 1, 2010|Week 2, 2010"),
        ("Рік;Тиждень", "2009;52|;53|2010;1|;2"),
        ("week;year", "52;2009|53;2009|1;2010|2;2010"),
        ("year;week", "2009;52|2010;53|2010;1|2010;2"),  # the year of Sunday 3 January
        ("week", "21.12.2009-27.12.2009|28.12.2009 – 03.01.2010|04.01.2010|11.01.2010"),
    ],
)
def test_no_week_is_lost_or_doubled_at_new_year(read, heading, labels):
    counts = read(timed(heading, labels))
    assert times(counts) == "2009-12-21 2009-12-28 2010-01-04 2010-01-11"
    assert (cases(counts), counts.step_days) == ("5 5 5 5", 7)


@pytest.mark.parametrize("weekday", [0, 6])
def test_calendar_years_beside_iso_weeks_for_thirty_years(read, weekday):
    mondays = [datetime.date(1995, 6, 5) + datetime.timedelta(weeks=n) for n in range(1566)]
    days = [monday + datetime.timedelta(weekday) for monday in mondays]
    counts = read(timed("year;week", "|".join(f"{d.year};{d.isocalendar().week}" for d in days)))
    assert times(counts) == " ".join(map(str, mondays))


@pytest.mark.parametrize(("system", "peer"), [("iso", "iso"), ("mmwr", "cdc")])
def test_weeks_are_dated_as_epiweeks_dates_them(read, system, peer):
    weeks = [week for year in range(1990, 2030) for week in epiweeks.Year(year, peer).iterweeks()]
    table = timed("year;week", "|".join(f"{week.year};{week.week}" for week in weeks))
    assert times(read(table, week_system=system)).split() == [str(w.startdate()) for w in weeks]


def test_week_1_may_be_the_one_that_holds_1_january(read):
    table = timed("year;week", "2020;52|2021;1|2021;2")
    assert times(read(table, week_system="jan1")) == "2020-12-21 2020-12-28 2021-01-04"


def test_a_few_rising_counts_under_no_are_not_row_numbers(read):
    assert cases(read("day,No.|1,23|2,142|3,1235")) == "23 142 1235"


def test_a_week_53_that_iso_lacks_shows_another_numbering(read):
    table = timed("year;week", "2014;52|2014;53|2015;1")
    assert times(read(table)) == "2014-12-21 2014-12-28 2015-01-04"
    assert "MMWR" in notes(read(table))
    with pytest.raises(InputError, match="Line 3: 2014 has no week 53"):
        read(table, week_system="iso")


def test_a_missing_week_53_is_a_gap(read):
    assert cases(read(timed("week", "2009-W51|2009-W52|2010-W01"))) == "5 5 ? 5"


@pytest.mark.parametrize(
    ("heading", "labels", "expected", "days", "step"),
    [
        ("day", "40|41|42", "40 41 42", [0, 1, 2], 1),
        ("t", "0|0,5|1", "0 0.5 1", [0, 0.5, 1], None),
        ("day", "999|1.000|1.001", "999 1000 1001", [0, 1, 2], 1),
        ("неделя", "52|1|2", "52 53 54", [0, 7, 14], 7),
        ("week", "2|4|6", "2 4 6", [0, 14, 28], 14),
        ("week", "1|3|8|9", "7 21 56 63", [0, 14, 49, 56], None),
        ("when", "Week 1|Week 2", "1 2", [0, 7], 7),
        ("month", "Dec|Jan", "12 13", [0, 30.4375], 30.4375),
        ("year", "1990|1991", "1990-01-01 1991-01-01", [0, 365], 365.25),
        ("time", "1950|1950.019|1950.038", "1950-01-01 1950-01-08 1950-01-15", [0, 7, 14], 7),
    ],
)
def test_numbered_times(read, heading, labels, expected, days, step):
    counts = read(timed(heading, labels))
    assert (times(counts), counts.days.tolist(), counts.step_days) == (expected, days, step)


def test_day_or_month_first_is_asked_unless_the_spacing_shows_it(read):
    doubtful = timed("date", "01/03/2020|02/03/2020|03/03/2020")
    with pytest.raises(InputError, match=r'(?s)Line 2.*"01/03/2020".*date_order.*dmy.*mdy'):
        read(doubtful)
    assert times(read(doubtful, date_order="dmy")) == "2020-03-01 2020-03-02 2020-03-03"
    assert times(read(doubtful, date_order="MDY")) == "2020-01-03 2020-02-03 2020-03-03"
    weekly = read(timed("date", "03/04/2020|03/11/2020|03/18/2020"))
    assert weekly.step_days == 7
    monthly = read(timed("date", "01/11/2019|01/12/2019|01/01/2020"))
    assert monthly.step_days == 30.4375
    assert "only that order" in notes(monthly)


def test_two_digit_years_stay_in_one_run(read):
    assert times(read(timed("date", "31.12.99|01.01.00"))) == "1999-12-31 2000-01-01"
    assert times(read(timed("date", "31.12.39|01.01.40"))) == "1939-12-31 1940-01-01"


@pytest.mark.parametrize(
    ("heading", "labels", "message"),
    [
        ("date", "2021-02-28|2021-02-29", 'Line 3.*"2021-02-29" is not a date in the calendar'),
        ("year;day", "202;1|202;2", "not a date in the calendar"),
        ("date", "13/03/2020|03/14/2020", "Line 3.*date_order"),
        ("date", "2020-03-01|soon|2020-03-03", 'Line 3.*"soon" is not a date'),
        ("date", "2020-03-01|2020-03-02|2020-03-O3", "Line 4"),
        ("date", "2020-03-01|2020-W10", "not the same kind"),
        ("date", "30.03|31.03|01.04", "without its year"),
        ("date", "Mar 30|Mar 31|Apr 1|Apr 2", "without its year"),
        ("week", "2020-W53|2020-W54", "no week 54"),
        ("year;week", "2019;51|2019;52|2019;1|2019;2", "the year stays 2019"),
        ("onset date;report date", "2020-03-01;2020-03-04|2020-03-02;2020-03-09", "time_column"),
    ],
)
def test_a_bad_time_is_named(read, heading, labels, message):
    with pytest.raises(InputError, match=message):
        read(timed(heading, labels))


def test_files_without_headings_or_times(read):
    assert read("10 4|11 9|12 2").to_csv() == "time,cases\n10,4\n11,9\n12,2\n"
    assert read("cases|4||1,200|2", decimal=".").to_csv() == "time,cases\n1,4\n2,\n3,1200\n4,2\n"
    assert read("4|9|2", time_unit="week").step_days == 7
    assert cases(read("cases,deaths|4,0|9,1|2,0")) == "4 9 2"


def test_a_year_to_a_row_and_a_month_to_a_column(read):
    names = ",".join(f"{datetime.date(2000, month, 1):%b}" for month in range(1, 13))
    counts = read(f"Year,{names},Total|1950,{'2,1,' * 6}18|1951,{'4,3,' * 6}42")
    assert cases(counts).split() == ["2", "1"] * 6 + ["4", "3"] * 6
    assert times(counts).endswith("1951-11-01 1951-12-01")


RISING = "|".join(f"{day},{total}" for day, total in enumerate([1, 2, 4, 8, 16, 32, 64]))


@pytest.mark.parametrize("heading", ["New cases", "daily", "onsets", "Нові випадки", "за сутки"])
def test_rising_new_counts_stay_as_they_are(read, heading):
    assert cases(read(f"day,{heading}|{RISING}")) == "1 2 4 8 16 32 64"


@pytest.mark.parametrize(
    "heading", ["cumulative", "TotalCases", "cum_cases", "Всего", "нарастающим итогом", "Усього"]
)
def test_running_totals_are_differenced(read, heading):
    counts = read(f"day,{heading}|{RISING}")
    assert (cases(counts), counts.was_cumulative) == ("1 1 2 4 8 16 32", True)


def test_a_neutral_heading_over_a_rising_series_is_ambiguous(read):
    for table in (RISING, RISING + "|7,63|8,90"):
        with pytest.raises(InputError, match=r'running totals +reading = {"counts": "cumulative"}'):
            read(f"day,cases|{table}")
    assert cases(read(f"day,cases|{RISING}", counts="new")).endswith("32 64")
    assert cases(read(f"day,cases|{RISING}", counts="cumulative")).endswith("16 32")
    assert not read(f"day,cases|{RISING}|7,40|8,90").was_cumulative
    assert cases(read("day,cases|" + "|".join(f"{day},0" for day in range(8)))) == "0 " * 7 + "0"


def test_a_total_that_rises_and_falls_is_a_sum_of_new_cases(read):
    assert cases(read("day,total|1,5|2,30|3,12|4,2")) == "5 30 12 2"


def test_a_falling_total_is_named_and_gives_no_negative_count(read):
    rows = "2020-05-01,1832|2020-05-02,1889|2020-05-03,1889|2020-05-04,1881|2020-05-05,1900"
    counts = read(f"date,cumulative|{rows}")
    assert cases(counts) == "1832 57 0 ? ?"
    assert counts.periods.to_numpy().tolist()[-1] == [3, 4, 11]
    assert "2020-05-04 (1889 to 1881)" in notes(counts)
    assert "2020-05-04 (1889 to 1881)" in notes(read(f"date,cases|{rows}"))


def test_a_mistyped_total_gives_no_false_peak(read):
    assert cases(read("day,cumulative|1,1832|2,188|3,1900|4,1910")) == "1832 ? ? 10"


def test_a_total_after_a_gap_is_not_one_days_cases(read):
    counts = read("day,cumulative|1,10|2,15|4,45|5,50|6,|7,70")
    assert cases(counts) == "10 5 ? ? 5 ? ?"
    assert "time 3 to time 4 (30), time 6 to time 7 (20)" in notes(counts)


@pytest.mark.parametrize("cell", ["", "NA", "n/a", "-", "н/д", "#N/A", "<5", "-30", "-9"])
def test_a_missing_or_negative_count_is_unknown_and_dated(read, cell):
    counts = read(f"date,cases|2020-03-01,4|2020-03-02,{cell}|2020-03-03,0")
    assert cases(counts) == "4 ? 0"
    assert "2020-03-02" in notes(counts)


def test_gaps_are_unknown_and_dated(read):
    daily = read(timed("date", "2020-03-01|2020-03-02|2020-03-05|2020-03-06"))
    assert (cases(daily), daily.step_days) == ("5 5 ? ? 5 5", 1)
    assert "2020-03-03 to 2020-03-04" in notes(daily)
    monthly = read(timed("date", "2019-12-31|2020-01-31|2020-03-31"))
    assert "2020-02-29" in notes(monthly)


def test_uneven_rows_have_no_step_but_a_late_report_keeps_it(read):
    uneven = read(timed("date", "2020-03-01|2020-03-04|2020-03-14|2020-03-15"))
    assert (uneven.step_days, cases(uneven)) == (None, "5 5 5 5")
    assert "2020-03-04 to 2020-03-14" in notes(uneven)
    late = read(timed("date", "2020-03-02|2020-03-09|2020-03-16|2020-03-24|2020-03-30"))
    assert (late.step_days, cases(late)) == (7, "5 5 5 5 5")


def test_duplicates(read):
    table = "date,cases|2020-03-01,9|2020-03-02,4|2020-03-02,6"
    with pytest.raises(InputError, match=r"(?s)2020-03-02: lines 3, 4.*duplicates"):
        read(table)
    for rule, expected in {"sum": "9 10", "first": "9 4", "last": "9 6"}.items():
        assert cases(read(table, duplicates=rule)) == expected
    repeated = read(table.replace(",6", ",4"))
    assert cases(repeated) == "9 4"
    assert "2020-03-02" in notes(repeated)


def test_notes_stay_few_and_short_in_a_file_full_of_faults(read):
    rows = (f"{day},{['', -1, 5, 7][day % 4]}" for day in range(3000) if day % 7)
    counts = read("day,new|" + "|".join(rows), missing="unknown")
    assert len(counts.notes) == 2
    assert len(notes(counts)) < 1000


def test_point_or_comma(read):
    doubtful = "day;cases|1;2.480|2;1.250"
    with pytest.raises(InputError, match=r'(?s)Line 2.*"2.480" may be 2480 or 2.48.*comma.*point'):
        read(doubtful)
    assert cases(read(doubtful, decimal="comma")) == "2480 1250"
    assert cases(read(doubtful, decimal="point")) == "2.48 1.25"
    assert cases(read(doubtful + "|3;0.125")) == "2.48 1.25 0.125"
    assert cases(read("day;cases;rate|1;2.480;0,5|2;1.250;0,2")) == "2480 1250"
    assert cases(read("day,cases|1,2.480|2,1.250")) == "2.48 1.25"
    with pytest.raises(InputError, match="Line 3"):
        read("day;cases|1;2,5|2;1.5")


def test_which_column(read):
    wide = "day,Leeds,Hull|1,9,4|2,3,1"
    with pytest.raises(InputError, match=r'(?s)"Leeds", "Hull".*column'):
        read(wide)
    for options in ({"column": "hull"}, {"column": 3}, {"place": "Hull"}):
        assert cases(read(wide, **options)) == "4 1"
    assert cases(read("day,total_cases,new_cases|1,4,4|2,13,9|3,15,2")) == "4 9 2"
    assert cases(read("day,measles cases,staff|1,<5,30|2,<5,21|3,7,25")) == "? ? 7"
    assert cases(read("day,NewCases_All,x|1,4,1|2,9,5", column="newcases all")) == "4 9"
    with pytest.raises(InputError, match="in no row or heading"):
        read("1,4,8|2,9,5|4,1,2", place="3")
    assert cases(read("week,0-4,5-9|1,9,4|2,3,1", column="5-9")) == "4 1"


def test_which_place_and_disease(read):
    rows = [
        f"{day},{town},{disease},{size + shift - day},{size * 100}"
        for day in (1, 2)
        for town, size in (("Leeds", 50), ("Hull", 20))
        for disease, shift in (("mumps", 0), ("measles", 5))
    ]
    table = "day,town,disease,cases,population|" + "|".join(rows)
    with pytest.raises(InputError, match=r'(?s)"Hull", "Leeds".*place'):
        read(table)
    with pytest.raises(InputError, match="disease"):
        read(table, place="Hull")
    counts = read(table, place="HULL", disease="measles")
    assert (cases(counts), counts.population) == ("24 23", 2000)
    assert np.array_equal(read(table, disease="mumps", duplicates="sum").frame["cases"], [68, 66])


@pytest.mark.parametrize(
    "text",
    [
        "year,week,cases\n2009,52,5\n2009,53,9\n2010,1,4\nTotal,106,18\n",
        "town,year,week,cases\nBern,2009,52,5\nBern,2009,53,9\nBern,2010,1,4\nИтого,6028,106,18\n",
        "no,day,cases\n1,1,5\n2,2,9\n3,3,4\nSum,6,18\n",
    ],
)
def test_a_totals_row_that_also_sums_the_times_is_left_out(read, text):
    counts = read(text)
    assert counts.frame["cases"].tolist() == [5, 9, 4]
    assert any("as totals: line 5" in note for note in counts.notes)


def test_a_mistyped_week_is_named_and_does_not_cancel_the_years(read):
    with pytest.raises(InputError, match="Line 3: 2009 has no week 63"):
        read("year,week,cases\n2009,52,5\n2009,63,9\n2010,1,4\n")
