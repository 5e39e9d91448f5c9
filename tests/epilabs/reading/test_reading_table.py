"""Any table, as text or as numbers: a class roster, and points read off a figure."""

import numpy as np
import pytest

from epilabs.reading import read_table
from epilib.errors import InputError

NAMES = ["Шевченко, Тарас", "007", "NA", "Total", "a/b", "1,5", "#3", "Lee; Ann", "2020-01-01"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
@pytest.mark.parametrize("title", ["", "Class of 2026\n", "Epidemiology, spring term\n\n"])
@pytest.mark.parametrize("mark", ["", '"'])
def test_a_roster_keeps_every_name_as_text(tmp_path, encoding, title, mark):
    path = tmp_path / "roster.csv"
    path.write_text(title + " Student \n" + "".join(f"{mark}{n}{mark}\n" for n in NAMES), encoding)
    assert read_table(path).to_dict("list") == {"student": NAMES}


def test_a_roster_may_have_more_columns(tmp_path):
    path = tmp_path / "roster.csv"
    path.write_text("Class list;\nStudent;E mail\nLee, Ann;\n007;b@example.org\n")
    expected = {"student": ["Lee, Ann", "007"], "e mail": ["", "b@example.org"]}
    assert read_table(path).to_dict("list") == expected


@pytest.mark.parametrize(
    "text",
    [
        "day,all,adults\n0.5,1.25,\n1.75,,2\n3,7,4.5\n",
        "Figure 3\nDay;All;Adults\n0,5;1,25;\n1,75;;2\n3;7;4,5\n",
    ],
)
def test_named_columns_become_numbers(tmp_path, text):
    path = tmp_path / "points.csv"
    path.write_text(text)
    frame = read_table(path, numbers=("day", "all", "adults", "children"))
    assert list(frame) == ["day", "all", "adults"]
    np.testing.assert_equal(frame.to_numpy(), [[0.5, 1.25, np.nan], [1.75, np.nan, 2], [3, 7, 4.5]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("day,all\n1,2\n2,x7\n3,4\n", 'Line 3, column "all"'),
        ("day,all,All\n1,2,3\n", "Two columns"),
    ],
)
def test_a_fault_is_named_with_its_file(tmp_path, text, cause):
    path = tmp_path / "points.csv"
    path.write_text(text)
    with pytest.raises(InputError, match=rf"points\.csv: {cause}"):
        read_table(path, numbers=("day", "all"))
