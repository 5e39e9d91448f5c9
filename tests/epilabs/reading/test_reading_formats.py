"""One table, saved in many ways, reads as the same table; what is no table gets a message."""

import datetime
import zipfile

import openpyxl
import pytest

from epilabs.reading import OPTIONS, _limits, read_counts, read_file
from epilib import InputError

CASES = [3, 120, 910, 1250, 2480, 640, 12]
DATES = [datetime.date(2020, 3, 10) + datetime.timedelta(day) for day in range(len(CASES))]


def lay_out(head, row, foot=""):
    rows = (row.format(d=date, n=cases) for date, cases in zip(DATES, CASES, strict=True))
    return "\n".join([head, *rows, foot]).strip("\n") + "\n"


CLEAN = lay_out("time,cases", "{d},{n}")
PLAIN = lay_out("date,cases", "{d},{n}")
RUSSIAN = lay_out("Дата;Число заболевших", "{d:%d.%m.%Y};{n}")


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "мои данные.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


SAME = {
    "tabs": lay_out("date\tcases", "{d}\t{n}"),
    "padding tabs": lay_out("date\t\tcases", "{d}\t{n}"),
    "bars": lay_out("```\n| date | cases |\n|---|--:|", "| {d} | {n} |", "```"),
    "single spaces": lay_out("date cases", "{d} {n}"),
    "single spaces, long heading": lay_out("date new cases", "{d} {n}"),
    "aligned": lay_out("Date of onset   New cases", "{d}   {n:12,}"),
    "aligned month names": lay_out("Date         Cases", "{d:%d %b %Y}  {n:5}"),
    "aligned, title and total": lay_out(
        "Influenza in the town, spring 2020\n\ndate cases", "{d} {n:5}", "Total 5415\nSource: a lab"
    ),
    "aligned, spaced thousands": lay_out("date        cases", "{d}  {n:5_}").replace("_", " "),
    "commented heading": lay_out("# made 2020-04-01\n# date cases", "{d} {n}"),
    "comments": lay_out("# rows: 7, columns: 2\ndate,cases", "{d},{n}", "# end, 7"),
    "R table": '"date" "cases"\n'
    + "".join(f'"{i + 1}" {DATES[i]} {n}\n' for i, n in enumerate(CASES)),
    "index column": ",date,cases\n" + "".join(f"{i},{DATES[i]},{n}\n" for i, n in enumerate(CASES)),
    "declared separator": lay_out("sep=;\ndate;cases", "{d};{n}"),
    "decimal commas": lay_out("date;cases", "{d};{n},0"),
    "thousands commas": lay_out("date,cases", '{d},"{n:,}"'),
    "thousands commas, tabs": lay_out("date\tcases", "{d}\t{n:,}"),
    "thousands points": lay_out("date;cases", "{d};{n:,}").replace(",", "."),
    "no-break spaces": lay_out("date;cases", "{d};{n:,}").replace(",", "\xa0"),
    "apostrophes": lay_out("date;cases", "{d};{n:,}").replace(",", "'"),
    "exponents": lay_out("date,cases", "{d},{n:e}"),
    "footnote marks": lay_out("date,cases", "{d},{n}*", "* provisional, to 16 March"),
    "titles": lay_out("Total cases, by day\n2020\n\nExported,2020-04-01\ndate,cases", "{d},{n}"),
    "metadata": lay_out("Date,2020-04-01\nRows,7\nPopulation,9000\n\ndate,cases", "{d},{n}"),
    "units": lay_out("date,cases\n(day),(persons)", "{d},{n}"),
    "groups": lay_out("When,What\ndate,cases", "{d},{n}"),
    "totals": lay_out("date,cases", "{d},{n}", "TOTAL,5415\nMean,773.6\nPopulation,9000"),
    "totals first": lay_out("Дата,Випадки\nУсього,5415", "{d},{n}"),
    "unlabelled totals": lay_out("date,cases", "{d},{n}", ",5415"),
    "repeated heading": PLAIN.replace("2020-03-13", "\ndate,cases\n2020-03-13"),
    "no heading": lay_out("", "{d},{n}"),
    "unknown headings": lay_out("quand,combien", "{d},{n}"),
    "reversed columns": lay_out(" CASES , DATE ", "{n}, {d}"),
    "extra columns": lay_out("date,week,deaths,cases,rate,remark,", "{d},11,1,{n},0.5,,"),
    "ragged": lay_out("date,cases,remark", "{d},{n}").replace("910", "910,late,sorry"),
    "two-line heading": lay_out('date,"new\ncases"', "{d},{n}"),
    "newest first": "date,cases\n" + "\n".join(PLAIN.splitlines()[:0:-1]),
    "old Mac": PLAIN.replace("\n", "\r"),
    "doubled returns": PLAIN.replace("\n", "\r\r\n"),
    **{
        encoding: RUSSIAN.encode(encoding)
        for encoding in (
            "utf-8",
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1251",
        )
    },
    "utf-16, long remarks": lay_out("date,cases,remark", "{d},{n}," + "Ж" * 200).encode("utf-16"),
    "cp1252": lay_out("date;région;cases", "{d};Île-de-Ré;{n}").encode("cp1252"),
}


@pytest.mark.parametrize("name", SAME)
def test_every_way_of_saving_gives_the_clean_table(save, name):
    counts = read_file(save(SAME[name]))
    assert counts.to_csv() == CLEAN
    assert (counts.step_days, counts.was_cumulative) == (1, False)


def test_a_clean_file_has_no_notes_and_skipped_lines_have_one(save):
    assert read_counts(save(PLAIN)).notes == ()
    assert read_counts(save(PLAIN + "Total,5415\n")).notes == ("Left out as totals: line 9.",)


@pytest.mark.parametrize(
    ("encoding", "town"), [("cp1251", "Київ"), ("cp1252", "Besançon"), ("koi8-r", "Тверь")]
)
def test_names_survive_a_code_page(save, encoding, town):
    content = lay_out("date,town,cases", f"{{d}},{town},{{n}}\n{{d}},Hull,0").encode(encoding)
    options = {"encoding": encoding} if encoding == "koi8-r" else {}
    assert read_counts(save(content), place=town, **options).to_csv() == CLEAN


def test_one_cyrillic_word_shows_the_code_page(save):
    text = "# source: lab\nВозраст,tested,positive\n0-5,375,191\n5-10,1262,528\n"
    assert "read as cp1251" in read_file(save(text.encode("cp1251"))).notes[0]


def test_a_gap_in_aligned_text_stays_in_its_column(save):
    text = "day  deaths  cases\n  1       1     30\n  2             20\n  3       2\n"
    assert read_counts(save(text)).to_csv() == "time,cases\n1,30\n2,20\n3,\n"


@pytest.mark.parametrize(
    "text",
    [
        "period        value\nOctober 1955  7\nNovember 1955 4\n",
        "town when       cases rate\nHull 1955-10-01 7     0.1\nHull 1955-11-01 4\n",
    ],
)
def test_aligned_text_keeps_its_headings(save, text):
    assert read_counts(save(text)).to_csv() == "time,cases\n1955-10-01,7\n1955-11-01,4\n"


def test_stacked_headings_name_the_columns(save):
    text = lay_out(",Mumps,,Measles,\ndate,cases,deaths,cases,deaths", "{d},1,0,{n},0")
    assert read_counts(save(text), disease="measles").to_csv() == CLEAN


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \n\n", "empty"),
        (b"date,cases\n", "no rows of data"),
        (bytes(range(256)) * 4, "binary"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"<html><table>", "HTML"),
        (b'[{"date": 1}]', "JSON"),
        (PLAIN.replace("1250", "1,250"), 'Line 5, "2020-03-13,1,250", has 3 cells'),
        (PLAIN.replace("910", '"910'), "Line 4 opens a quotation mark"),
        (PLAIN.replace(",3", ",about 3"), 'Line 2, column "cases": "about 3" is not a number'),
        (PLAIN.replace("910", "1e999"), "too large"),
        (PLAIN.replace("910", "9\x1b[2J"), r'"9 \[2J" is not a number'),
        (PLAIN + "week,deaths\n1,2\n", "Line 9 starts a second table"),
        (PLAIN + "#date,deaths\n2020-03-17,2\n", "Line 9 starts a second table"),
        (PLAIN.encode("utf-16")[:-1], 'not valid "utf-16"'),
        ("day deaths cases\n1 1 30\n2 20\n3 100 5\n", "Line 3.*spaces do not show"),
    ],
    ids=lambda value: "file" if len(value) > 60 or isinstance(value, bytes) else None,
)
def test_a_file_that_is_no_table_gets_a_message(save, content, message):
    with pytest.raises(InputError, match=f"^мои данные.csv: .*{message}"):
        read_file(save(content))


def test_a_folder_and_a_missing_file_get_a_message(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_file(tmp_path)
    with pytest.raises(InputError, match="no such file"):
        read_file(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"colum": "cases"}, "no option colum; it has kind, column"),
        ({"date_order": "ydm"}, "date_order'] must be one of dmy, mdy, ymd"),
        ({"encoding": "klingon"}, "encoding"),
        ({"encoding": "utf-32"}, 'not valid "utf-32"'),
        ({"sheet": 1}, "no sheets"),
        ({"column": "deaths"}, 'the columns are: 1 "date", 2 "cases"'),
        ({"column": "date", "time_column": "date"}, "cannot be both"),
        ({"place": "Hull"}, "in no row or heading"),
        ({"age_column": "date"}, "age_column'] is for a survey"),
        ({"kind": "survey"}, "kind'] is survey"),
    ],
)
def test_a_wrong_option_is_named(save, options, message):
    with pytest.raises(InputError, match=message):
        read_counts(save(PLAIN), **options)


def test_unset_options_change_nothing(save):
    assert read_file(save(PLAIN), **dict.fromkeys(OPTIONS)).to_csv() == CLEAN


def test_a_workbook_reads_like_text(workbook):
    rows = [[None, date, cases] for date, cases in zip(DATES, CASES, strict=True)]
    cover = [["Made", DATES[0]], ["Rows", 7]]
    data = [["Influenza"], [], [None, "Дата", "Випадки"], *rows, [None, "Разом", "=SUM(C4:C10)"]]
    counts = read_counts(workbook(About=cover, Data=data, Empty=[]))
    assert counts.to_csv() == CLEAN
    assert 'sheet "Data"' in counts.notes[0]


def test_a_footnote_in_a_workbook_with_years_across_is_no_series(workbook):
    path = workbook(A=[["Country", 2017, 2018, 2019], ["Eire", 5, 9, 7], ["Source: a lab"]])
    assert read_counts(path).frame["cases"].tolist() == [5, 9, 7]


def test_several_sheets_need_a_choice_and_stored_numbers_are_exact(workbook):
    path = workbook(
        A=[["day", "cases"], [1, 5], [2, 4]], B=[["day", "cases"], [1, 950], [2, 1.234]]
    )
    with pytest.raises(InputError, match=r'(?s)"A", "B".*sheet'):
        read_counts(path)
    for sheet in ("b", 2):
        assert read_counts(path, sheet=sheet).frame["cases"].tolist() == [950, 1.234]


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(_limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 50 MB"):
        read_file(tmp_path / "huge.csv")


def test_a_workbook_that_unpacks_past_the_limit_is_refused(workbook, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_BYTES", 100_000)
    path = workbook(A=[["day", "cases"], [1, 5]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/filler.xml", " " * 200_000)
    with pytest.raises(InputError, match="Unpacked, the workbook is larger"):
        read_file(path)


def test_too_many_rows_or_columns_are_refused(save):
    with pytest.raises(InputError, match="1,000,000 rows"):
        read_file(save("1\n" * 1_000_002))
    with pytest.raises(InputError, match="2,000 columns"):
        read_file(save("1," * 3000))
