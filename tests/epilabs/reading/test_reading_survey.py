"""Surveys: their headings, their age bands and their impossible rows."""

import pytest

from epilabs.reading import read_counts, read_file, read_survey
from epilib import InputError

CLEAN = "age,tested,positive\n1.5,1200,0\n7,40,40\n"


@pytest.fixture
def save(tmp_path):
    """Save a table whose lines are parted by bars."""

    def write(text):
        (tmp_path / "sera.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return tmp_path / "sera.csv"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "Age\tPos\tTot|1.5\t0\t1200|7\t40\t40",
        "Age   Pos   Neg| 1.5   0  1200|  7  40 0",
        "age pos neg ntot|1.5 0 1200 1200|7 40 0 40",
        "Age (years),N,Total positive,% positive|7,40,40,100|1.5,1200,0,0|All ages,1240,40,3",
        "age,examined,seronegative|1.5,1200,1200|7,40,0",
        "Табл. 1|Возраст, лет;Обследовано;Из них серопозитивных|1,5;1.200;0|7;40;40|Итого;1240;40",
        "Вік;Обстежено;Позитивні|1,5;1 200;0|7;40;40",
        "age_months,tested,positive|18,1200,0|84,40,40",
        "age,tested,positive|1.5,1200,0|3,0,0|5,12,|7,40,40|unknown,5,2",
        "year,age,tested,positive|1990,1.5,1200,0|1990,7,40,40",
    ],
)
def test_spellings_of_a_survey(save, text):
    assert read_file(save(text)).to_csv() == CLEAN


@pytest.mark.parametrize(
    ("bands", "ages"),
    [
        ("<1|1-4|5–9|10 to 14|15+", [0.5, 3, 7.5, 12.5, 17.5]),
        ("0-5|5-10|10-20|>20", [2.5, 7.5, 15, 25]),
        ("до 1 года|1|2|3-6 лет|7 и старше", [0.5, 1.5, 2.5, 5, 9]),
        ("[0,5)|[5,15)", [2.5, 10]),
        ("≤4|5-9 years|10 and over", [2.5, 7.5, 12.5]),
        ("0-5 months|6-11 months|1-4 years", [0.25, 0.75, 3]),
        ("50|55|60+", [50, 55, 62.5]),
        ("<1|01.апр|05.сен|окт.14|15-19", [0.5, 3, 7.5, 12.5, 17.5]),
        ("0-4|9-May|Oct-14|15-19", [2.5, 7.5, 12.5, 17.5]),
        ("15-19|Oct-14|9-May|0-4", [2.5, 7.5, 12.5, 17.5]),
        ("0-4|2021-09-05|2014-10-01|15-19", [2.5, 7.5, 12.5, 17.5]),
        ("0-4|44325|41913|15-19", [2.5, 7.5, 12.5, 17.5]),
    ],
)
def test_a_band_stands_at_its_middle(save, bands, ages):
    rows = "|".join(f"{band};10;5" for band in bands.split("|"))
    survey = read_survey(save(f"age;tested;positive|{rows}"))
    assert survey.frame["age"].tolist() == ages
    assert "band" in " ".join(survey.notes)


def test_limits_in_two_columns(save):
    survey = read_survey(save("age_from,age_to,n,pos|0,4,10,1|5,9,10,2|10,,10,3"))
    assert survey.frame["age"].tolist() == [2.5, 7.5, 12.5]


def test_columns_can_be_named(save):
    path = save("1.5,0,1200|7,40,40")
    assert read_file(path, age_column=1, positive_column=2, tested_column=3).to_csv() == CLEAN


def test_duplicate_ages_are_reported_or_pooled(save):
    path = save("age,sex,tested,positive|5,f,10,1|5,m,20,4")
    assert "age 5" in read_survey(path).notes[0]
    assert read_survey(path).frame["tested"].tolist() == [10, 20]
    assert read_survey(path, duplicates="sum").to_csv() == "age,tested,positive\n5,30,5\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,tested,positive|5,10,2|6,10,12", "Line 3: 12 positive is more than the 10 tested"),
        ("age,tested,positive|5,10,2|6,10,-1", 'Line 3.*"-1" is not a whole number'),
        ("age,tested,positive|5,10,0.25|6,10,0.5", "Line 2.*not a whole number"),
        ("age,tested,positive|5,10,2|1984,10,2", "Line 3.*not an age from 0 to 125"),
        ("age,tested,positive|9-5,10,2|10-14,10,2", "ends before it starts"),
        ("age,tested,positive|0-4,10,2|9-May,10,2", "Line 3.*Format the column as text"),
        ("age,tested,positive|infants,10,2|5,10,2|6,10,2", 'Line 2.*"infants"'),
        ("age,tested,% positive|5,10,20|6,10,30", "percentages will not do"),
        ("age,n,mumps pos,rubella pos|5,10,2,3|6,10,3,4", "positive_column"),
        ("date,cases|2020-03-01,5|2020-03-02,4", "age_column"),
    ],
)
def test_an_impossible_survey_is_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_survey(save(text))


def test_a_disease_chooses_among_columns(save):
    path = save("age,n,mumps pos,rubella pos|5,10,2,3|6,10,3,4")
    assert read_survey(path, disease="rubella").frame["positive"].tolist() == [3, 4]


def test_a_survey_is_not_taken_for_counts_nor_daily_tests_for_a_survey(save):
    with pytest.raises(InputError, match="looks like a survey"):
        read_counts(save(CLEAN))
    daily = read_file(save("date,tested,positive|2020-03-01,50,5|2020-03-02,60,4"))
    assert daily.frame["cases"].tolist() == [5, 4]
