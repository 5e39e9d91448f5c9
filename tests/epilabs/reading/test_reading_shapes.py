"""The layouts of real exports: each is read rightly, or the advised command reads it rightly.

All the numbers are made up.
"""

import datetime
import re
import shlex
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from epibook import cli, run
from epilabs.datasets import load_counts, load_survey
from epilabs.reading import read_counts, read_file, read_survey
from epilib import InputError

WAVE = [2, 7, 19, 30, 16, 5, 1]
TOTALS = [2, 9, 28, 58, 74, 79, 80]
DAYS = [datetime.date(2022, 4, 11) + datetime.timedelta(day) for day in range(7)]
ONSETS = [DAYS[day] for day in (0, 1, 1, 3, 3, 3, 6)]
ODS_CELL = '<table:table-cell office:value-type="{}" office:{}="{}"/>'
CURVE = [1, 2, 0, 3, 0, 0, 1]


def long(heading, *templates):
    """A row for each template and day, with the day's date d, number i, cases n and total t."""
    days = list(enumerate(zip(DAYS, WAVE, TOTALS, strict=True), 1))
    rows = (
        row.format(i=i, d=d, n=n, t=t, n2=2 * n, n3=3 * n)
        for row in templates
        for i, (d, n, t) in days
    )
    return "|".join([heading, *rows])


def people(heading, template, dates=ONSETS):
    rows = (template.format(i=i, d=d, age=i * 37 % 80, odd=i % 2) for i, d in enumerate(dates, 1))
    return "|".join([heading, *rows])


def across(values, template="{}"):
    return ",".join(template.format(value) for value in values)


@pytest.fixture
def save(tmp_path):
    def write(text):
        path = tmp_path / "it's mine.csv"
        path.write_text(text.replace("|", "\n"), encoding="utf-8")
        return path

    return write


@pytest.fixture
def command(capsys):
    def call(*words):
        status = cli.main([str(word) for word in words])
        return status, *capsys.readouterr()

    return call


def offered(message):
    """The whole command for each line of the choice, and the total that the line promises."""
    program, *words = shlex.split(message.splitlines()[-1])
    assert program == "epilib"
    lines = message.split("\n\n")[0].splitlines()[1:]
    assert (words[-1] == "CHOICE") == (len(lines) > 1)
    for line in lines:
        total, *_, flags = re.split("   +", line.strip())
        flags = shlex.split(flags) if flags.startswith("--") else []
        yield words[:-1] + flags if lines[1:] else words, total.rpartition(": ")[2]


def follow(command, *words):
    """The counts of every reading that is offered."""
    status, output, message = command("read", *words)
    assert (status, output) == (2, "")
    assert "The first rows, as understood" in message
    found = []
    for chosen, total in offered(message):
        status, output, taken = command(*chosen)
        assert (status, taken.splitlines()[0].rpartition(": ")[2]) == (0, f"{total}.")
        found.append(column(output))
    return found


def column(csv, position=1):
    return [float(row.split(",")[position] or "nan") for row in csv.splitlines()[1:]]


PLACES = ("Eire,{d},{n}", "Fiji,{d},{n2}")
PERIODS = "|".join(
    f"{DAYS[0] + datetime.timedelta(7 * week * (1 - flag))},"
    f"{DAYS[6] + datetime.timedelta(7 * week)},{flag},{(TOTALS if flag else WAVE)[week]}"
    for flag in (0, 1)
    for week in range(7)
)
TYCHO = f"PeriodStartDate,PeriodEndDate,PartOfCumulativeCountSeries,CountValue|{PERIODS}"
ASKS = {
    "denominator": (long("YEAR,WEEK,AGE 0-4,ILITOTAL,TOTAL PATIENTS", "2018,{i},4,{n},9{n}"), WAVE),
    "visits": (long("week,visits,ili", "{i},9{n},{n}"), WAVE),
    "estimates": (long("SE,casos_est,casos", "20220{i},{n}.5,{n}"), WAVE),
    "constant": (long("week,indicator,inc,inc_up", "{i},3,{n},{n2}"), WAVE),
    "positive rate": (
        long(
            "location,date,new_cases,positive_rate,median_age",
            "Eire,{d},{n},0.1,38",
            "Fiji,{d},1,0.2,27",
        ),
        WAVE,
    ),
    "two releases": (long("as_of,date,cases", "2022-05-01,{d},{n}", "2022-05-08,{d},{n2}"), WAVE),
    "two downloads": (long("date,cases", "{d},{n}", "{d},{n}").replace(",30", ",3", 1), WAVE),
    "seasons": (long("Season,Week,Cases", "2017-18,{i},{n}", "2018-19,{i},{n2}"), WAVE),
    "tallies": (long("date,sex,age,n", "{d},m,3{i},{n}", "{d},f,4{i},1"), WAVE),
    "case status": (people("date,current_status,age_group,hosp_yn", "{d},case,0-9,Yes"), CURVE),
    "contacts": (people("name,onset,secondary cases", "P{i},{d},{age}", DAYS), [1] * 7),
    "no ids": (people("onset,district,ct", "{d},D{odd},2{i}"), CURVE),
    "flag in words": (long("week,is_cumulative,cases", "{i},FALSE,{n}", "1{i},TRUE,{t}"), WAVE),
    "hospital cases": (long("date,hospitalCases", "{d},{n}"), WAVE),
    "ages down": (f"age group,{across(DAYS)}|All,{across(WAVE)}|0-4,{across([0, 1] * 3)},0", WAVE),
    "unnamed tested": ("Age,Number,Seropositive|1-4,39,8|5-8,62,24", [39, 62]),
    "antibody": ("total,counts,age_min,age_max,antibody|39,8,1,4,IgG|62,24,5,8,IgG", [39, 62]),
    "sampling year": ("age,Y,sampling_year|3,TRUE,2015|3,FALSE,2015|8,TRUE,2015", [2, 1]),
    "rate": (long("week,cases per 100000", "{i},{n}"), WAVE),
    "in bed": (long("date,in_bed,convalescent", "{d},{n},3"), WAVE),
    "line list": (people("id,age,onset", "{i},{age},{d}"), CURVE),
    "stand-in date": (people("id,onset", "{i},{d}", ["1900-01-01", *ONSETS]), CURVE),
    "wrong years": (people("id,onset", "{i},{d}", [*ONSETS, "2202-04-12", "2021-04-12"]), CURVE),
    "no repeated date": (people("onset,sex,contacts", "{d},{odd}f,{age}", DAYS), [1] * 7),
    "other people": (
        "age,n,pos,year|0-9,4,1,2005|0-4,2,1,2005|5-9,2,2,2005|0-4,9,9,2015",
        [2, 4, 2],
    ),
    "summed band": ("age,tested,positive|0-4,30,3|5-9,20,8|0-9,50,11|10-14,9,7", [30, 20, 9]),
    "two antigens": ("id,age,antigen,result|1,3,mumps,pos|1,3,rubella,neg|2,8,mumps,neg", [1, 1]),
    "a case a day": (people("case,date,contacts", "{i},{d},{age}", DAYS), [1] * 7),
    "dates alone": (people("onset", "{d:%d.%m.%Y}"), CURVE),
    "two dates": (
        people("case_id,date_of_infection,date_of_onset", "c{i},2022-04-0{i},{d}"),
        CURVE,
    ),
    "unknown measure": (people("date,sex,cough", "{d},f,{age}"), CURVE),
    "case flag": (people("id,date,confirmed", "{i},{d},1") + f"|8,{DAYS[2]},0", CURVE),
    "places across": (
        f"State,Country,Lat,{across(DAYS, '{:%m/%d/%y}')}|,Eire,53.1,{across(TOTALS)}|"
        f"Ba,Fiji,-17.5,{across([1] * 7)}",
        WAVE,
    ),
    "weeks across": (
        f"Krankheit,Meldewoche|,{across(range(1, 8), '{:02}')}|Masern,{across(WAVE)}|Pest,,,,,,,",
        WAVE,
    ),
    "measures across": (f"date,{across(DAYS)}|new,{across(WAVE)}|deaths,{across([0] * 7)}", WAVE),
    "totals so far": (TYCHO, WAVE),
    "only totals so far": ("|".join(row for row in TYCHO.split("|") if ",0," not in row), WAVE),
    "world": (long("location,date,new_cases", *PLACES, "World,{d},{n3}"), [3 * n for n in WAVE]),
    "unnamed total": (
        long("nation,date,cases", *PLACES, "Both isles,{d},{n3}"),
        [3 * n for n in WAVE],
    ),
    "indicator": (long("indicator,date,count", "deaths,{d},1", "cases,{d},{n}"), WAVE),
    "a part of the cases": (long("date,index cases,count", "{d},{i},{n}"), WAVE),
    "a part in Spanish": (long("fecha,casos importados,total", "{d},{i},{n}"), WAVE),
    "a part and the totals": (long("date,severe cases,cumulative cases", "{d},{i},{t}"), WAVE),
    "regions and their sum": (
        long("date,North,South,West,Eire", "{d},{n},{n},{n},{n3}"),
        [3 * n for n in WAVE],
    ),
    "imported flag": (people("id,onset,imported case", "{i},{d},{odd}"), CURVE),
    "labelled prevalence": (long("indicator,date,value", "Hospital occupancy,{d},{n}"), WAVE),
    "active": (long("Datum,Einwohner,Aktive Fälle", "{d},83000,{n}"), WAVE),
    "case numbers": (people("Case number,date,sex", "{i}{age:02},{d},f"), CURVE),
    "times of day": (people("case,onset,Ct", "{i},{d} 1{i}:30,{age}"), CURVE),
    "secondary cases": (people("id,age,onset,secondary cases", "{i},{age},{d},{age}"), CURVE),
    "German results": ("Alter,IgG|3,negativ|8,positiv|3,grenzwertig|8,negativ", [1, 2]),
    "coded series": (long("Fatalities,date,count", "0,{d},{n}", "1,{d},1"), WAVE),
    "no headings": (long("Counts;;;", "2017;4{i};{n};1"), WAVE),
    "correction": (long("date,cases", "{d},{n}").replace(",30", f",3|{DAYS[3]},30"), WAVE),
    "persons": ("id,age,result|1,3,neg|2,8,POS|3,3,equivocal|4,8,neg|5,3,", [1, 2]),
    "two rounds": ("survey_year,n,pos,age|2005,40,4,3|2005,30,9,8|2015,9,1,3|2015,9,2,8", [40, 30]),
    "two rounds of persons": (
        "sample,age,pos,year|1,3,0,2005|2,3,1,2005|3,3,1,2015|4,8,1,2015",
        [2],
    ),
}


@pytest.mark.parametrize("name", ASKS)
def test_the_right_reading_is_among_those_offered(save, command, name):
    text, expected = ASKS[name]
    assert expected in follow(command, save(text))


@pytest.mark.parametrize(
    "text",
    [
        long("date,is_provisional,measles", "{d},1,{n}"),
        long("id,date,measles,population", "{i},{d},{n},5000"),
        long("date,deaths", "{d},{n}"),
        long("date,Index cases", "{d},{n}"),
        long("date,deaths within 7 days", "{d},{n}"),
        f"Disease,ICD-9,{across(range(2010, 2017))},Target 2025|Mumps,72,{across(WAVE)},0",
        f"No.,Jan,Feb,Mar,Apr,May,Jun,Jul,Rank|1,{across(WAVE)},3",
        f"Country,{across(range(2010, 2017))}*|Eire,{across(WAVE)}",
        long("id,onset,measles", "{i},{d},{n}"),
        long("Year,Wk,No.", "2018,{i},{n}"),
        long("year,weekofyear,cases", "2018,{i},{n}"),
        long("year,weeks_reporting,count", "194{i},4{i},{n}"),
        long("date,dengue,case_definition_used", "{d},{n},Total"),
        long("date,active cases,new cases", "{d},{t},{n}"),
        long("date,total_cases,new_cases,new_cases_per_million", "{d},{t},{n},0.5"),
        long("released,epiweek,cases", "2023-01-01,20221{i},{n}"),
        long('"ill" "well" "day"', '"{d}" {n} 4 {i}'),
        long('"day","cases"', '"1{i}",{i},{n}'),
        long("date\tcases", "{d}\t{n}\tchecked"),
        f"Country,{across(range(2010, 2017))},Total|Eire,{across(WAVE)},80",
    ],
)
def test_a_table_with_one_candidate_needs_no_option(save, text):
    assert read_counts(save(text)).frame["cases"].tolist() == WAVE


@pytest.mark.parametrize("total", ["World", "Isles"])
def test_a_total_is_not_added_to_its_parts(save, total):
    path = save(long("location,date,cases", *PLACES, total + ",{d},{n3}"))
    with pytest.raises(InputError, match=f'"{total}" is the total'):
        read_counts(path, duplicates="sum")
    for where in (f"location!={total}", {"location": ["eire", "Fiji"]}):
        assert read_counts(path, where=where, duplicates="sum").frame["cases"].sum() == 3 * 80


def test_a_total_across_the_columns_and_named_ages_are_not_added_up(save):
    rows = f"Land,{across(DAYS[:3])}|Eire,4,9,2|Fiji,1,5,1|Isles,5,14,3"
    with pytest.raises(InputError, match='"Isles" is the total'):
        read_counts(save(rows), duplicates="sum")
    with pytest.raises(InputError, match='"counts": "rows"'):
        read_counts(save(ASKS["line list"][0]), column="age", duplicates="sum")


CASE_FILE = (
    "Landkreis,Meldedatum,Refdatum,NeuerFall,AnzahlFall|Kiel,2020-03-14,2020-03-09,0,1|"
    "Kiel,2020-03-14,2020-03-11,0,1|Kiel,2020-03-15,2020-03-11,0,3|Kiel,2020-03-17,2020-03-12,1,1"
)


def test_the_equal_rows_of_a_case_file_are_all_counted(save, command):
    assert [2, 3, 0, 1] in follow(command, save(CASE_FILE), "--time-column", "Meldedatum")


def test_withdrawn_cases_are_left_out_of_an_advised_sum(save, command):
    path = save(CASE_FILE + "|Kiel,2020-03-15,2020-03-10,-1,-2")
    assert [2, 3, 0, 1] in follow(command, path, "--time-column", "Meldedatum")


def test_a_sum_that_lacks_a_part_says_so(save):
    text = long("location,date,cases", *PLACES).replace(f"|Fiji,{DAYS[3]},60", "")
    assert f"lack a part: {DAYS[3]}." in read_counts(save(text), duplicates="sum").notes[-1]


def test_places_of_one_name_are_told_apart_and_not_added_up(save, command):
    rows = f"Admin2,State,{across(DAYS[:3])}|Ash,Ohio,4,9,2|Elm,Ohio,1,5,1|Ash,Utah,7,8,6"
    assert [4, 9, 2] in follow(command, save(rows), "--place", "Ash")
    state = read_counts(save(rows), place="Ohio", duplicates="sum")
    assert state.frame["cases"].tolist() == [5, 14, 3]


@pytest.mark.parametrize(
    ("heading", "rows", "expected"),
    [
        ("area", "Kent 25 9 7|York 1 22 3|England 26 31 10|Wales 4 3 25", [26, 31, 10]),
        ("area", "Kent 5 9 7|South_total 5 9 7|York 1 2 3|North_total 1 2 3", [5, 9, 7]),
        ("area", "Acre 50 90 70|Para 10 20 30|Rio 20 20 25|Brasil 83 135 125", [83, 135, 125]),
        ("age", "0-64 5 9 7|65+ 3 8 4|85+ 1 2 1", [5, 9, 7]),
        ("measure", "deaths 1 2 0|cases 5 9 2", [5, 9, 2]),
        ("measure", "cumulative_cases 5 9 12|cumulative_deaths 1 2 2", [5, 9, 12]),
    ],
)
def test_a_sum_that_would_count_someone_twice_gives_way_to_one_series(
    save, command, heading, rows, expected
):
    series = [row.split() for row in rows.split("|")]
    down = "|".join(f"{row[0]},{DAYS[day]},{row[day + 1]}" for row in series for day in range(3))
    wide = f"{heading},{across(DAYS[:3])}|{rows.replace(' ', ',')}"
    for text in (f"{heading},date,cases|{down}", wide):
        for more in ((), ("--duplicates", "sum")):
            found = follow(command, save(text), "--counts", "new", *more)
            assert expected in found
            assert len(found) == len(series)


@settings(max_examples=15)
@given(st.lists(st.lists(st.integers(0, 500), min_size=4, max_size=4), min_size=2, max_size=5))
def test_each_place_is_offered_with_its_own_total(series):
    table = pd.DataFrame(series, columns=DAYS[:4]).rename("Town {}".format).rename_axis("place")
    with pytest.raises(InputError) as caught:
        read_counts(table, counts="new")
    totals = re.findall(r'([\d,]+) cases? +place = "(Town \d)"', str(caught.value))
    assert {place: int(n.replace(",", "")) for n, place in totals} == table.sum(axis=1).to_dict()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,sem,cases|2001,1,5|2001,2,9|2001,3,4|2001,4,1", "YEAR\\+WEEK"),
        ("Ano,Jan,Fev,Mar,Abr,Mai,Jun|2020,4,6,9,7,3,1", '"Fev"'),
        ("Jahr,Januar,Februar,März,April|2020,4,6,9,7", '"März"'),
        ("Año,enero,febrero,marzo,abril,mayo,junio|2020,4,6,9,7,3,2|2021,5,3,8,2,6,4", "Choose"),
        ("Jahr,Sep,Oct,Nov,Dez|2020,4,6,9,7", '"Dez"'),
        ("Land,Jan 2020,Feb 2020,Mär 2020,Apr 2020|Eire,4,6,9,7", '"Mär 2020"'),
        ("Land,2017,2018,2019,2020 (part)|Eire,4,6,9,7", '"2020 .part."'),
        ("Year,Nov,Dec,Jan,Feb|2020,4,6,9,7|2021,1,5,8,2", "runs over New Year"),
    ],
)
def test_times_that_are_not_understood_are_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_counts(save(text))


@pytest.mark.parametrize(("places", "days"), [(6, 10), (40, 200), (450, 12)])
def test_separate_places_are_added_up_and_their_total_is_seen(places, days):
    random = np.random.default_rng(places)
    means = np.outer(random.uniform(5, 50, places), random.uniform(0, 3, days))
    table = pd.DataFrame(random.poisson(means), columns=pd.date_range(DAYS[0], periods=days))
    table.index = pd.Index([f"Town {number}" for number in table.index], name="place")
    summed = read_counts(table, duplicates="sum", counts="new")
    assert summed.frame["cases"].tolist() == table.sum().tolist()
    table.loc["Isles"] = table.sum()
    with pytest.raises(InputError, match='"Isles" is the total'):
        read_counts(table, duplicates="sum")


def test_three_years_across_and_a_gap_in_the_index_of_a_series(save):
    years = read_counts(save("Country,2019,2018,2017|Eire,5,9,7")).frame
    assert dict(zip(years["time"].dt.year, years["cases"], strict=True)) == {
        2017: 7,
        2018: 9,
        2019: 5,
    }
    counts = read_counts(pd.Series([5, 9, 7, 3], [0, 1, 3, 4]), missing="zero")
    assert counts.frame["cases"].tolist() == [5, 9, 0, 7, 3]


def test_tychos_deaths_are_not_added_to_its_cases(save, command):
    tycho = long("Fatalities,date,CountValue", "0,{d},{n}", "1,{d},1")
    assert WAVE in follow(command, save(tycho), "--duplicates", "sum")
    beside = save(long("date,district,cases,fatalities", "{d},A,{n},0", "{d},B,{n2},1"))
    assert read_counts(beside, duplicates="sum").frame["cases"].sum() == 3 * 80


def test_a_starred_year_can_be_named(save):
    path = save("Week,2018,2019,2020*|1,4,5,9|2,3,8,2")
    assert read_counts(path, column="2020*").frame["cases"].tolist() == [9, 2]


def test_overlapping_periods_are_never_added_up(save):
    with pytest.raises(InputError, match="overlap"):
        read_counts(save(TYCHO), where="PartOfCumulativeCountSeries=1", duplicates="sum")


def test_a_command_keeps_the_options_given_and_where_repeats(save, command):
    rows = [f"{kind},{lab},{{d}},{{n}}" for kind in "AB" for lab in ("f", "$m; x")]
    path = save(long("type,lab,date,cases", *rows[::-1]))
    message = command("read", path, "-p", "where", "type=A", "--missing", "zero")[2]
    options = ["--missing", "zero", "--where", "type=A", "--where", "lab=$m; x"]
    first, _ = next(offered(message))
    assert first == ["read", str(path), *options]
    assert column(command(*first)[1]) == WAVE


def test_run_gives_the_same_advice_as_a_whole_command(save, command, monkeypatch):
    path = save(ASKS["line list"][0])
    monkeypatch.setattr(run, "execute", lambda *_, **__: load_counts(path, time_unit="week"))
    words = ["run", "outbreak", "--data", str(path), "--out", str(path.parent / "my report")]
    words += ["-p", "start", "2022"]
    message = command(*words, "--time-unit", "week")[2]
    assert [*offered(message)] == [([*words, "--counts", "rows", "--time-unit", "week"], "7 cases")]


@given(st.lists(st.dates(datetime.date(2019, 1, 1), datetime.date(2021, 1, 1)), min_size=1))
def test_a_line_list_is_counted_as_pandas_counts_it(dates):
    frame = pd.DataFrame({"onset": pd.to_datetime(dates)})
    for unit, rule in {"day": "D", "week": "W-MON", "month": "MS"}.items():
        expected = frame.resample(rule, on="onset", closed="left", label="left").size()
        counts = load_counts(frame, counts="rows", time_unit=unit, missing="zero").frame
        assert counts.set_index("time")["cases"].to_dict() == expected.to_dict()
        if not (frame["onset"].sort_values().diff().dt.days > 300).any():  # So none is a stray.
            assert load_counts(frame, counts="rows", time_unit=unit).frame.equals(counts)


def test_years_with_no_case_are_kept_in_a_sparse_list_or_on_request(save):
    rare = save("onset|1990-05-01|1993-02-11|2004-07-30|2006-01-15")
    outbreaks = pd.DataFrame({"onset": ["2010-06-01", *ONSETS]})
    by_year = {"counts": "rows", "time_unit": "year"}
    assert len(read_counts(rare, **by_year).frame) == 17
    asked = read_counts(outbreaks, missing="zero", **by_year)
    assert asked.frame["cases"].tolist() == [1, *[0] * 11, 7]
    outbreaks.loc[8], outbreaks.loc[9] = "2010-06-02", "2010-06-04"
    assert read_counts(outbreaks, **by_year).frame["cases"].tolist() == [3, *[0] * 11, 7]


def test_a_line_list_keeps_its_blanks_and_names_a_repeated_id(save):
    path = save(f"case id,onset,status|1,{DAYS[0]},confirmed|2,{DAYS[0]},|2,{DAYS[1]},probable")
    assert read_counts(path, counts="rows", where="status=confirmed").frame["cases"].sum() == 1
    assert 'repeats "2"' in read_counts(path, counts="rows").notes[-1]


def test_a_label_covers_its_block_but_a_remark_covers_only_its_row(save):
    remarks = save(f"date,cases,note|{DAYS[0]},5,backlog|{DAYS[1]},8,|{DAYS[2]},3,")
    assert read_counts(remarks, where="note!=backlog").frame["cases"].tolist() == [8, 3]
    blocks = read_counts(save("arm,day,cases|A,1,5|,2,3|B,1,9|,2,4"), where="arm=B")
    assert blocks.frame["cases"].tolist() == [9, 4]
    assert "took the label above" in blocks.notes[0]
    in_turn = save("ward,day,cases|A,1,5|,2,3|B,3,9|,4,4")
    assert read_counts(in_turn, place="B").frame["cases"].tolist() == [9, 4]


def test_a_stray_week_is_named_and_its_whole_year_is_not_left_out(save):
    path = save("id,year,week|1,2020,52|2,2020,53|3,2021,1|4,2021,2|5,2020,2")
    with pytest.raises(InputError, match=r'Line 6: "2020 2" lies far.*\n.*"zero"}$'):
        read_counts(path, counts="rows")


@pytest.mark.parametrize(
    "heading", ["cases_last_7_days", "7-day cases", "cases_7d", "Fall7Tage", "cases past week"]
)
def test_moving_sums_are_not_daily_cases(save, heading):
    path = save(long(f"date,{heading}", "{d},{n}"))
    for missing in (None, "unknown", "zero"):
        with pytest.raises(InputError, match="sums over several days"):
            read_counts(path, missing=missing)
    assert read_counts(path, counts="new").frame["cases"].tolist() == WAVE
    assert read_counts(save(long("week,7-day cases", "{i},{n}"))).frame["cases"].tolist() == WAVE


@pytest.mark.parametrize(
    "heading", ["cases within 14 days of travel", "severe acute respiratory cases,swabs"]
)
def test_a_heading_that_only_resembles_a_window_or_a_part_is_read(save, heading):
    text = long(f"date,{heading}", "{d},{n}" + ",{n2}" * heading.count(","))
    assert read_counts(save(text)).frame["cases"].tolist() == WAVE


def test_unheaded_years_date_the_months_beside_them(save):
    frame = read_counts(save(",Jan,Feb,Mar|2017,9,37,5|2018,4,25,1")).frame.dropna()
    assert frame["cases"].tolist() == [9, 37, 5, 4, 25, 1]
    assert frame["time"].iloc[3] == pd.Timestamp("2018-01-01")


def test_every_column_of_yes_or_no_is_offered(save):
    with pytest.raises(InputError, match=r'(?s)"vaccinated"}.*"positive_column": "IgG"'):
        read_survey(save("age,vaccinated,IgG|2,yes,neg|9,no,pos"))


def test_a_weekly_sum_among_empty_days_is_read(save):
    rows = (f"2022-04-{day:02},{'' if day % 7 else day}" for day in range(1, 22))
    counts = read_counts(save("|".join(["date,weekly cases", *rows])), missing="zero")
    assert counts.frame["cases"].sum() == 7 + 14 + 21


@pytest.mark.parametrize(
    ("yes", "no"), [(1, 0), ("Yes", "no"), ("pos", "Negative"), ("+", "-"), (True, False)]
)
def test_a_row_a_person(save, yes, no):
    text = f"age,IgG|2,{no}|9,{yes}|2,{yes}|9,borderline|2,|9,{yes}"
    survey = read_survey(save(text), positive_column="IgG")
    assert survey.frame.to_numpy().tolist() == [[2, 2, 1], [9, 2, 2]]
    assert survey.notes == ("Left out because the result is equivocal or empty: lines 5, 6.",)
    with pytest.raises(InputError, match=r'Line 8.*"2" is not a result'):
        read_survey(save(text + "|9,2"), positive_column="IgG")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("week,cases|2021-W01,4|2021-W02,|2021-W05,1|2021-W09,2", [4, 0, 0, 0, 1, 0, 0, 0, 2]),
        ("week,cases|1,4|3,1|5,2", [4, 0, 1, 0, 2]),
        ("date,cases|2021-03-01,4|2021-03-03,-|2021-03-06,2", [4, 0, 0, 0, 0, 2]),
        ("date,cases|2021-01-01,4|2021-04-01,1|2021-05-01,2", [4, 0, 0, 1, 2]),
        ("day,cumulative|1,4|2,|5,9", [4, 0, 0, 0, 5]),
    ],
)
def test_zeros_that_the_source_does_not_write(save, text, expected):
    assert read_counts(save(text), missing="zero").frame["cases"].tolist() == expected
    assert 0 not in read_counts(save(text)).frame["cases"].tolist()


@pytest.mark.parametrize(
    ("heading", "first"),
    [
        ("MMWR Year,MMWR Week,cases", "2009-12-27"),
        ("YEAR,WEEK,ILITOTAL", "2009-12-27"),
        ("SE,casos", "2009-12-27"),
    ],
)
def test_american_weeks_start_on_sunday_and_2009_has_52(save, heading, first):
    joint = "," * (heading.count(",") - 1)
    frame = read_counts(save(f"{heading}|2009{joint}52,8|2010{joint}01,3")).frame
    assert frame["time"].tolist() == list(pd.date_range(first, periods=2, freq="7D"))


@pytest.mark.parametrize("steps", [(3, 4), (1, 6), (2, 2, 3), (10, 10, 11)])
def test_uneven_reports_keep_their_true_times(steps):
    days = pd.Series([0, *steps * 3]).cumsum()
    counts = load_counts(pd.Series(5, pd.Timestamp(DAYS[0]) + pd.to_timedelta(days, "D")))
    assert (counts.days.tolist(), counts.step_days) == (days.tolist(), None)


def test_the_number_ill_and_rates_are_not_called_cases(save):
    for heading, options, name in (
        ("In hospital", {"counts": "prevalence"}, "prevalence"),
        ("% ILI", {"column": 2}, "rate"),
        ("ILIconsultationrate", {"column": 2}, "rate"),
    ):
        counts = read_counts(save(long(f"date,{heading}", "{d},{n}")), **options)
        for each in (counts, read_counts(save(counts.to_csv()))):
            assert each.to_csv().startswith(f"time,{name}\n")
            assert (each.is_prevalence, each.is_rate) == (name == "prevalence", name == "rate")


def write_ods(path, rows):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<a><table:table table:name="a">{rows}</table:table></a>')


def test_xls_and_ods_read_like_text(tmp_path):
    book = xlwt.Workbook()
    sheet, style = book.add_sheet("a"), xlwt.easyxf(num_format_str="DD.MM.YYYY")
    rows = ""
    for row, (day, cases) in enumerate(zip(DAYS, WAVE, strict=True)):
        sheet.write(row, 0, day, style)
        sheet.write(row, 1, cases)
        cells = ODS_CELL.format("date", "date-value", day) + ODS_CELL.format(
            "float", "value", cases
        )
        rows += f"<table:table-row>{cells}</table:table-row>"
    book.save(tmp_path / "a.xls")
    write_ods(tmp_path / "a.ods", rows)
    for name in ("a.xls", "a.ods"):
        frame = read_file(tmp_path / name).frame
        assert (frame["time"].dt.date.tolist(), frame["cases"].tolist()) == (DAYS, WAVE)


def test_formulas_count_only_once_calculated(tmp_path):
    def write(results):
        with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["day", "half", "cases"])
            for row, result in enumerate(results, 1):
                sheet.write_row(row, 0, [row, 5 - row])
                sheet.write_formula(row, 2, f"=2*B{row + 1}", value=result)
        return tmp_path / "a.xlsx"

    assert read_counts(write([8, 6, 4, 2, 0])).frame["cases"].sum() == 20
    with pytest.raises(InputError, match=r"never calculated. Open .* save it"):
        read_counts(write([0] * 5))
    assert read_counts(write([0] * 5), column="half").frame["cases"].sum() == 10


def test_one_far_cell_does_not_fill_the_memory(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1)
        sheet.write(1_000_000, 16_000, 1)
    cell = '<table:table-cell table:number-columns-repeated="900" office:value-type="string"/>'
    row = f'<table:table-row table:number-rows-repeated="90000">{cell}</table:table-row>'
    write_ods(tmp_path / "a.ods", row)
    for name in ("a.xlsx", "a.ods"):
        with pytest.raises(InputError, match="10,000,000 cells"):
            read_file(tmp_path / name)


@pytest.mark.parametrize(
    "data",
    [
        pd.Series(WAVE, pd.to_datetime(DAYS)),
        pd.Series(TOTALS, pd.period_range(DAYS[0], periods=7), name="cumulative"),
        pd.DataFrame({"date": DAYS, "cases": pd.array(WAVE, "Int64")}, index=range(70, 0, -10)),
        pd.DataFrame({"cases": WAVE}, pd.date_range(DAYS[0], periods=7, tz="Asia/Almaty")),
        pd.DataFrame([WAVE], index=["Eire"], columns=pd.to_datetime(DAYS)),
    ],
)
def test_a_pandas_object_reads_like_a_file(data):
    before = data.copy()
    frame = load_counts(data).frame
    assert (frame["time"].dt.date.tolist(), frame["cases"].tolist()) == (DAYS, WAVE)
    assert data.equals(before)


def test_an_error_in_a_notebook_is_short_and_names_a_key():
    frame = pd.DataFrame({"age": [3, 3, 8], "--column": ["pos", "neg", None]})
    with pytest.raises(InputError) as caught:
        load_survey(frame)
    assert str(caught.value).endswith('reading = {"positive_column": "--column"}')
    assert "--positive" not in str(caught.value)
    assert len(str(caught.value)) < 250
    assert load_survey(frame, positive_column="--column").frame.to_numpy().tolist() == [[3, 2, 1]]


def test_a_notebook_shows_the_message_without_a_traceback():
    cell = "from epilabs.reading import read_file; read_file('absent.csv')"
    shell = [sys.executable, "-m", "IPython", "--HistoryManager.enabled=False", "-c", cell]
    shown = subprocess.run(shell, capture_output=True, text=True, check=False).stdout
    assert "InputError: absent.csv: There is no such file" in shown
    assert "Traceback" not in shown
