"""Real series on which the labs are tried; README.md has their credits and licences."""

import tomllib
from pathlib import Path

import pandas as pd


def load(name: str) -> pd.DataFrame:
    """Give ``date``, ``cases`` and any ``beds``; for a survey ``age``, ``tested``, ``positive``."""
    columns = tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))
    if "first" in columns:
        first, step = columns.pop("first"), f"{columns.pop('step_days')}D"
        columns = {"date": pd.date_range(first, periods=len(columns["cases"]), freq=step)} | columns
    return pd.DataFrame(columns)


def centred_mean(wave: pd.DataFrame) -> pd.Series:
    """The mean count of seven days, or of three weekly rows."""
    is_daily = wave["date"].diff().max() == pd.Timedelta(days=1)
    return wave["cases"].rolling(7 if is_daily else 3, center=True, min_periods=1).mean()


def cut_at_peak(wave: pd.DataFrame) -> pd.DataFrame:
    """The rows up to the highest centred mean."""
    return wave.loc[: centred_mean(wave).idxmax()]


def cut_at_share(wave: pd.DataFrame, share: float = 0.8) -> pd.DataFrame:
    """The rows up to the first by which this share of the cases is in."""
    return wave.loc[: (wave["cases"].cumsum() >= share * wave["cases"].sum()).idxmax()]
