"""Readers of the downloadable files, each in its authors' own layout; see ``_bundled``."""

from functools import lru_cache
from pathlib import Path

import pandas as pd

KAZAKH_PLACES = {
    "Казахстан": "Kazakhstan",
    "Нур-Султан": "Astana",
    "Алматы": "Almaty",
    "Шымкент": "Shymkent",
    "Акмолинская область": "Akmola Region",
    "Актюбинская область": "Aktobe Region",
    "Алматинская область": "Almaty Region",
    "Атырауская область": "Atyrau Region",
    "Восточно-Казахстанская область": "East Kazakhstan Region",
    "Жамбылская область": "Jambyl Region",
    "Западно-Казахстанская область": "West Kazakhstan Region",
    "Карагандинская область": "Karaganda Region",
    "Костанайская область": "Kostanay Region",
    "Кызылординская область": "Kyzylorda Region",
    "Мангистауская область": "Mangystau Region",
    "Павлодарская область": "Pavlodar Region",
    "Северо-Казахстанская область": "North Kazakhstan Region",
    "Туркестанская область": "Turkistan Region",
}

RUSSIAN_PLACES = {
    "Москва": "Moscow",
    "Санкт-Петербург": "St Petersburg",
    "Екатеринбург": "Yekaterinburg",
    "Казань": "Kazan",
    "Нижний_Новгород": "Nizhny Novgorod",
    "Новосибирск": "Novosibirsk",
    "Омск": "Omsk",
    "Пермь": "Perm",
    "Ростов-на-Дону": "Rostov-on-Don",
    "Самара": "Samara",
    "Уфа": "Ufa",
    "Челябинск": "Chelyabinsk",
}

# Headings of the sheet. The two older names of hepatitis follow one another in time.
_ONTARIO_DISEASES = {
    "MEASLES": "measles",
    "MUMPS": "mumps",
    "CHICKENPOX": "chickenpox",
    "RUBELLA": "rubella",
    "INFECTIOUS HEPATITIS (A)": "hepatitis A",
    "INF. JAUN.": "infectious hepatitis",
    "INF(ect). HEP(atitis).?": "infectious hepatitis",
}


def read_kazakhstan(path: Path) -> pd.DataFrame:
    readings = pd.read_csv(path, encoding="utf-8").dropna(subset="Confirmed").sort_values("Date")
    local = pd.to_datetime(readings["Date"]).dt.tz_localize(None) + pd.Timedelta(hours=6)
    readings = readings.assign(
        time=local.dt.normalize(), place=readings["Region"].map(KAZAKH_PLACES)
    )
    totals = readings[local < "2020-07-01"].groupby(["place", "time"])["Confirmed"].last()
    return totals.groupby("place").diff().fillna(totals).rename("cases").reset_index()


def read_russia(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, sep=";", encoding="cp1251")
    new_year = pd.to_datetime(table["cld_year"].astype(str), format="%Y")
    # Week 1 is the week that holds 1 January, even if that is its last day.
    days = 7 * (table["week_number"] - 1) - new_year.dt.day_of_week
    return pd.DataFrame(
        {
            "time": new_year + pd.to_timedelta(days, unit="D"),
            "place": table["town_name"].map(RUSSIAN_PLACES),
            "cases": table["wd_total"],
            "population": table["qty_total"],
        }
    )


def read_new_york(path: Path, first_year: int) -> pd.DataFrame:
    _title, *years = path.read_text(encoding="ascii").splitlines()
    cases = [int(month) for year in years for month in year.split()]
    time = pd.date_range(f"{first_year}-01-01", periods=len(cases), freq="MS")
    return pd.DataFrame({"time": time, "cases": cases})


@lru_cache(maxsize=1)  # the workbook takes seconds to open
def read_ontario(path: Path) -> pd.DataFrame:
    sheet = pd.read_excel(path, header=None, engine="calamine")
    # A disease's heading stands over its cases; its deaths are in the next column.
    headings, weeks = sheet.iloc[2], sheet.iloc[4:]
    time = pd.to_datetime(weeks[2])
    parts = [
        pd.DataFrame({"time": time, "disease": name, "cases": weeks[column].replace("?", None)})
        for column, name in headings.map(_ONTARIO_DISEASES).dropna().items()
    ]
    return pd.concat(parts, ignore_index=True).dropna().astype({"cases": float})


def read_serosurvey(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, sep=r"\s+").rename(columns=str.lower)
    tested = table["tot"] if "tot" in table else table["pos"] + table["neg"]
    return pd.DataFrame({"age": table["age"], "tested": tested, "positive": table["pos"]})
