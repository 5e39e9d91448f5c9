"""What the counts show without a curve: their rise, their fall, and an end that is too sudden."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import softmax, stdtrit

from epilabs.outbreak._periods import all_periods
from epilib.models._ode import Array
from epilib.series import Counts

SURE = 0.4  # a growth rate is fixed when its interval stays above this share of it


class Rise(NamedTuple):
    """Growth at the rate ``r``, with its 95% interval, through the ``fitted`` counts a day."""

    r: float
    low: float
    high: float
    days: Array
    fitted: Array


class Shape:
    """The periods of a series, and their ``level``: the mean count a day about each of them.

    The mean spans seven daily rows, which evens out the weekdays, or else three rows.
    """

    def __init__(self, counts: Counts) -> None:
        periods = all_periods(counts)
        begin, end, cases = periods[np.isfinite(periods["begin"])].to_numpy().T
        rates = cases / (end - begin)
        is_backlog = rates[0] > 2 * max(rates[1:4]) + 5
        skip = int(is_backlog and not (counts.is_prevalence or counts.was_cumulative))
        self.end, self.length, self.cases = end[skip:], (end - begin)[skip:], cases[skip:]
        self.is_whole = not (cases % 1).any()
        self.rows = 7 if len(cases) >= 21 and np.median(np.diff(end)) < 2 else 3
        sums = pd.DataFrame({"cases": self.cases, "span": self.length})
        sums = sums.rolling(self.rows, center=True).sum().bfill().ffill().clip(lower=0)
        self.level, self.span = (sums["cases"] / sums["span"]).to_numpy(), sums["span"].to_numpy()
        self.peak = int(self.level.argmax())

    def rise(self) -> Rise | None:
        """Fit the rows up to half of the top level; go on towards the peak while r is unsure."""
        half = int(np.argmax(self.level >= self.level[self.peak] / 2))
        last = len(self.end) - 1 if self.level[-1] == self.level.max() else self.peak
        best, sureness = None, 1e-6
        first = max(half, min(self.rows - 1, last), 3)
        for row in range(first, max(last, 3) + 1, 1 + last // 200):
            found = self.growth(slice(row + 1))
            if found and found.low > sureness * found.r > 1e-12 * sureness:
                best, sureness = found, found.low / found.r
            if sureness > SURE:
                break
        return best

    def growth(self, rows: slice) -> Rise | None:
        """Poisson regression with a log link; extra scatter widens the interval."""
        end, length, cases = self.end[rows], self.length[rows], self.cases[rows]
        if np.count_nonzero(cases) < 3:
            return None
        time, total, limit = end - length / 2, cases.sum(), 50 / np.diff(end).min()
        time = time - cases @ time / total
        # At the best r, the curve and the cases have the same mean time.
        r = brentq(lambda r: softmax(r * time + np.log(length)) @ time, -limit, limit)
        fitted = np.maximum(total * softmax(r * time + np.log(length)), 1e-12)
        scatter = np.sum((cases - fitted) ** 2 / fitted) / (cases.size - 2)
        error = math.sqrt(max(scatter, self.is_whole) / (fitted @ time**2))
        margin = stdtrit(cases.size - 2, 0.975) * error
        return Rise(r, r - margin, r + margin, end, fitted / length)

    @property
    def fall(self) -> float:
        """By what share the last level, or a lower last row of three, lies below the top."""
        latest = min(self.level[-1], self.cases[-1] / self.length[-1] if self.rows == 3 else np.inf)
        return 1 - latest / self.level.max() if self.level[-1] < self.level.max() else 0

    @property
    def has_turned(self) -> bool:
        """Whether a tenfold rise has given way to a fall that is too old to be late reports."""
        is_old = len(self.level) - self.peak > (14 if self.rows == 7 else 3)
        has_risen = self.level[: self.peak + 1].min() < self.level.max() / 10
        return is_old and has_risen and self.fall > 0.15

    def trough(self) -> int | None:
        """The row that parts two waves, of which the lesser has a quarter of the top or more."""
        sides = np.minimum(*(np.maximum.accumulate(self.level[::way])[::way] for way in (1, -1)))
        row = int(np.argmax(sides - self.level))
        depth, noise = sides[row] - self.level[row], math.sqrt(2 * sides[row] / self.span[row])
        least = max(sides[row] / 2, self.level[self.peak] / 4, 3 * noise * self.is_whole)
        return row if depth > least else None

    def cases_to_come(self) -> tuple[float, float, float]:
        """The fewest, usual and most cases after the last row; see docs/labs/outbreak.md."""
        width = self.cases.sum() / self.level[self.peak]
        latest, noise = self.level[-1], self.is_whole / self.span[-1]
        low, high = (max(math.sqrt(latest) + side * math.sqrt(noise), 0) ** 2 for side in (-1, 1))
        return 0.1 * width * low, 0.4 * width * latest, 1.25 * width * high


def sudden_fall(counts: Counts) -> int:
    """How many last rows fall more suddenly than a wave does; 0 if the end looks complete."""
    cases, week = counts.frame["cases"], 7 if counts.step_days == 1 else 1
    if counts.is_prevalence or cases.count() < 2 * week + 6 or not cases[:-1].any():
        return 0
    # Each count against the days before it, and then against the same weekday in earlier weeks.
    before = cases.rolling(max(week - 1, 1)).mean().shift()
    step = (cases + 0.5) / (before + 0.5)
    earlier = [week, 2 * week, 3 * week]
    change = np.log(step / step.shift(earlier).median(axis=1)).to_numpy()
    scatter = np.nan_to_num(pd.Series(np.abs(change[-22:-1])).median())
    weekday = (cases / cases.rolling(week, center=True).mean()).shift(earlier).iloc[-1].median()
    expected, height = before.iloc[-1] * np.fmin(weekday, 1), before.iloc[-1] / before.max()
    is_low = cases.iloc[-1] < expected - max(2 * expected**0.5, expected / 3)
    is_sudden = is_low and change[-1] < -max(math.log(2), 2 * scatter)
    if not is_sudden or height < 0.25:  # a low tail changes no result
        return 0
    # A wave may fall as fast as it rose, and the more so once it has left its top.
    rise, days = Shape(counts).rise(), (counts.step_days or 1) * max(week / 2, 1)
    if rise and cases.iloc[-1] > expected * height * math.exp(-rise.r * days):
        return 0
    return int(np.nanargmax(cases.to_numpy()[::-1][: max(week, 3)]))
