"""What may be wrong with the alarms of a report."""

from collections.abc import Callable, Iterator

import pandas as pd

from epilabs.alarm._limits import rank_correlation

_A_SEASON = 13  # weeks
_MANY = 0.1  # of the judged weeks, beyond those that ring by chance


def about_alarms(limits: pd.DataFrame, rate: float) -> Iterator[str]:
    rang, judged = limits["alarm"].sum(), limits["limit"].count()
    if rang >= _A_SEASON and rang > (rate + _MANY) * judged:
        yield (
            f"The alarm rings in {rang} of {judged} weeks, so the earlier weeks are a poor guide "
            "to the later ones. Before you call this an outbreak, look for a season or a change "
            "in reporting. After a change, set start to its date."
        )


def about_quiet_weeks(quiet: pd.Series, limit: float) -> Iterator[str]:
    if rank_correlation(quiet.where(quiet <= limit)) > 2 / quiet.count() ** 0.5:
        yield (
            "The quiet weeks are not level: high weeks follow high weeks. A fixed limit can then "
            "ring falsely, or too late. Choose a level stretch with start and baseline_weeks, or "
            "give three years of counts."
        )


def about_zeros(cases: pd.Series, name_week: Callable[[int], str]) -> Iterator[str]:
    if gaps := zero_runs(cases):
        first, last = map(name_week, max(gaps, key=lambda gap: gap[1] - gap[0]))
        what = f"a zero in {first}" if first == last else f"a run of zeros from {first} to {last}"
        others = f" It is the longest of {len(gaps)} such gaps." if len(gaps) > 1 else ""
        yield (
            f"There is {what}, beside much larger counts.{others} If nobody reported then, leave "
            "those cells empty: false zeros distort the limit."
        )


def zero_runs(cases: pd.Series) -> list[tuple[int, int]]:
    """The first and last week of each run of zeros that the counts beside it make unlikely."""
    known, runs = cases.dropna(), []
    for _, run in known[known == 0].groupby(known.ne(0).cumsum()):
        first, last = run.index[0], run.index[-1]
        beside = pd.Series([known.loc[: first - 1][-3:].mean(), known.loc[last + 1 :][:3].mean()])
        if beside.min() >= 3 and beside.min() * len(run) >= 20:
            runs.append((first, last))
    return runs
