"""Bolshev and Kruopis's model of infection, antibodies and illness over a lifetime.

Ages are in years. A *call* is an infection or a vaccination, and ``g`` is the number of calls
that a person expects to have had by some age.
"""

from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import exprel

from epilib.errors import InputError
from epilib.inputs import check_range, check_whole

__all__ = [
    "Exposure",
    "Parameters",
    "fallen_ill",
    "immune_layer",
    "lost_antibodies",
    "probabilities",
    "simulate_lives",
    "still_at_risk",
]

_Values: TypeAlias = float | np.ndarray

_MOST_CALLS = 1000  # a life; each costs the simulation one pass over everybody


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """What a call does to a person.

    Attributes
    ----------
    T1, T2 : float
        The years for which antibodies last after a first call, and after a later one.
    a : float
        The chance of lifelong immunity at a first call; with illness, if that is an infection.
    b1, b2 : float
        The chances of lifelong immunity at a later infection, with illness and without.
    """

    T1: float
    T2: float
    a: float = 0.0
    b1: float = 0.0
    b2: float = 0.0

    def __post_init__(self) -> None:
        for name in ("T1", "T2"):
            check_range(name, getattr(self, name), 0)
        for name in ("a", "b1", "b2"):
            check_range(name, getattr(self, name), 0, 1)
        check_range("b1 + b2", self.b, 0, 1)

    @property
    def b(self) -> float:
        """The chance of lifelong immunity, of either kind, at a later call."""
        return self.b1 + self.b2


@dataclass(frozen=True, eq=False, kw_only=True)
class Exposure:
    """Rates of calls that are constant within bands of age; the last band has no end.

    Attributes
    ----------
    infection, vaccination
        λ and λ₁, a year: one number, or one for each band.
    starts
        The age at which each band begins, rising from 0.

    Examples
    --------
    >>> Exposure(infection=[0.1, 0.5], starts=[0, 10]).g([-1, 5, 12]).tolist()
    [0.0, 0.5, 2.0]
    """

    infection: Any
    vaccination: Any = 0.0
    starts: Any = (0.0,)

    def __post_init__(self) -> None:
        for field in fields(self):
            check_range(field.name, getattr(self, field.name), 0)
        starts = np.atleast_1d(self.starts)
        if starts.ndim > 1 or starts[:1].tolist() != [0] or np.any(np.diff(starts) <= 0):
            raise InputError(f"starts must be rising ages from 0; got {self.starts!r}.")
        for field in fields(self):
            values = np.asarray(getattr(self, field.name), dtype=float)
            if values.shape not in ((), (1,), starts.shape):
                raise InputError(f"{field.name} needs one rate, or one for each of the bands.")
            object.__setattr__(self, field.name, np.broadcast_to(values.copy(), starts.shape))

    def g(self, ages: ArrayLike) -> np.ndarray:
        """Return the expected number of calls by each age; 0 before birth."""
        widths = np.diff(self.starts, append=np.inf)
        lived = np.clip(np.asarray(ages, dtype=float)[..., None] - self.starts, 0, widths)
        return lived @ (self.infection + self.vaccination)


def still_at_risk(g: _Values, p: Parameters) -> _Values:
    """Return W = 1 − P₁ − Q: the chance of at least one call but no lifelong immunity.

    Examples
    --------
    >>> print(still_at_risk(np.log(2), Parameters(T1=5, T2=10)).round(6))
    0.5
    """
    # (1 - a) (exp(-b g) - exp(-g)) / (1 - b), where exprel(x) = (exp(x) - 1) / x is safe at b = 1
    return (1 - p.a) * g * np.exp(-p.b * g) * exprel(-(1 - p.b) * g)


def lost_antibodies(g: _Values, g1: _Values, g2: _Values, p: Parameters) -> _Values:
    """Return P₂, given g at the present age and at T₁ and T₂ years before it."""
    return (1 - p.a) * np.exp(-g) * (g1 - g2) + np.exp(g2 - g) * still_at_risk(g2, p)


def fallen_ill(g: _Values, p: Parameters) -> _Values:
    """Return Q₁ where every call is an infection.

    Examples
    --------
    >>> p = Parameters(T1=5.2, T2=10.6, a=0.015, b1=0.008, b2=0.037)
    >>> print(fallen_ill(0.2 * 50, p).round(7))
    0.0731938
    """
    later_infections = (1 - p.a) * g * exprel(-p.b * g) - still_at_risk(g, p)  # integral of W dg
    return p.a * -np.expm1(-g) + p.b1 * later_infections


def immune_layer(ages: ArrayLike, exposure: Exposure, p: Parameters) -> np.ndarray:
    """Return R of equation (4): the share of each age who have antibodies.

    Examples
    --------
    >>> p = Parameters(T1=5.2, T2=10.6, a=0.015, b1=0.008, b2=0.037)
    >>> immune_layer([5, 10, 20, 40], Exposure(infection=0.2), p).round(6).tolist()
    [0.632121, 0.736692, 0.867332, 0.904634]
    """
    check_range("ages", ages, 0)
    g, g1, g2 = (exposure.g(np.subtract(ages, lag)) for lag in (0, p.T1, p.T2))
    return np.clip(-np.expm1(-g) - lost_antibodies(g, g1, g2, p), 0, 1)


def probabilities(ages: ArrayLike, exposure: Exposure, p: Parameters) -> pd.DataFrame:
    """Return the closed forms (3), indexed by age.

    Returns
    -------
    pandas.DataFrame
        The chances of no call yet (``P1``), of antibodies lost (``P2``), of antibodies (``R``),
        and of lifelong immunity with illness (``Q1``), without (``Q2``) and in all (``Q``).

    Examples
    --------
    >>> vaccine = Exposure(infection=0, vaccination=1)
    >>> probabilities([30], vaccine, Parameters(T1=5, T2=10, a=1)).round(6).loc[30, "Q2"].item()
    1.0
    """
    ages = _ages(ages)
    g, R = exposure.g(ages), immune_layer(ages, exposure, p)
    Q = np.maximum(-np.expm1(-g) - still_at_risk(g, p), 0)
    # Within a band a fixed share of the calls are infections, and only those can make one ill.
    edges = np.minimum(np.append(exposure.starts, np.inf), ages[:, None])
    calls = exposure.infection + exposure.vaccination
    shares = exposure.infection / np.where(calls > 0, calls, 1)
    Q1 = np.clip(np.diff(fallen_ill(exposure.g(edges), p)) @ shares, 0, Q)
    return _frame(ages, P1=np.exp(-g), R=R, Q1=Q1, Q2=Q - Q1)


def simulate_lives(
    ages: ArrayLike, exposure: Exposure, p: Parameters, *, people: int = 100_000, seed: int = 0
) -> pd.DataFrame:
    """Follow individuals through the article's rules 1–5, and count their states at each age.

    It uses none of the closed forms, and returns the same columns as :func:`probabilities`.

    Examples
    --------
    >>> lives = simulate_lives([5], Exposure(infection=0.2), Parameters(T1=5.2, T2=10.6))
    >>> lives["R"].round(2).tolist()
    [0.63]
    """
    ages = _ages(ages)
    check_whole("people", people, 1, 2e7 // ages.size)
    check_whole("seed", seed)
    knots = np.append(exposure.starts[exposure.starts < ages.max()], ages.max())
    expected = exposure.g(knots)
    check_range("the expected number of calls in a life", expected[-1], 0, _MOST_CALLS)
    rng, size = np.random.default_rng(int(seed)), int(people)

    clock = rng.exponential(size=size)  # on the scale of g, calls come at a rate of 1
    first_call, ill_at, immune_at = np.full((3, size), np.inf)
    antibodies = np.zeros((size, ages.size), dtype=bool)
    first = True
    while (who := np.flatnonzero((clock < expected[-1]) & np.isinf(immune_at))).size:
        age = np.interp(clock[who], expected, knots)
        band = np.searchsorted(expected, clock[who], side="right") - 1
        infection, vaccination = exposure.infection[band], exposure.vaccination[band]
        infected = rng.random(who.size) * (infection + vaccination) < infection  # rule 3
        luck = rng.random(who.size)
        ill = infected & (luck < (p.a if first else p.b1))  # rule 4
        immune = luck < (p.a if first else p.b)
        ill_at[who[ill]], immune_at[who[immune]] = age[ill], age[immune]
        lasts = np.where(immune, np.inf, p.T1 if first else p.T2)  # rules 1 and 5
        since = ages - age[:, None]
        antibodies[who] = np.where(since >= 0, since < lasts[:, None], antibodies[who])  # rule 2
        first_call[who] = np.minimum(first_call[who], age)
        clock += rng.exponential(size=size)
        first = False

    called, ill, immune = ((at[:, None] <= ages).mean(0) for at in (first_call, ill_at, immune_at))
    return _frame(ages, P1=1 - called, R=antibodies.mean(axis=0), Q1=ill, Q2=immune - ill)


def _ages(ages: ArrayLike) -> np.ndarray:
    check_range("ages", ages, 0)
    if np.ndim(ages) > 1 or not np.size(ages):
        raise InputError("ages must be one age, or a sequence of them.")
    return np.atleast_1d(np.asarray(ages, dtype=float))


def _frame(ages: np.ndarray, P1: _Values, R: _Values, Q1: _Values, Q2: _Values) -> pd.DataFrame:
    columns = {"P1": P1, "P2": np.maximum(1 - P1 - R, 0), "R": R, "Q1": Q1, "Q2": Q2, "Q": Q1 + Q2}
    return pd.DataFrame(columns, index=pd.Index(ages, name="age"))
