"""The chapters' solver. It stops a model that has gone wrong, and names the likely slip."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epilib.errors import InputError
from epilib.inputs import check_range
from epilib.models._ode import Array, integrate

__all__ = ["solve"]

_MOST_CALLS = 300_000  # a second or two; thirty years of measles need a tenth of this
_BLOWN_UP = 1e15  # times the first total
_ROUNDING = 1e-8  # of the first total
_LOOK_EVERY = 200  # calls


def solve(
    model: Callable[..., ArrayLike],
    start: ArrayLike,
    days: ArrayLike,
    *arguments: Any,
    closed: bool = True,
    most: float | None = None,
    steps: bool = False,
    switches: Iterable[float] = (),
    rtol: float = 1e-9,
    atol: float | None = None,
) -> Array:
    """Follow a model forward in time; return a row for each compartment, a column for each day.

    Parameters
    ----------
    model
        ``model(t, state, *arguments)`` returns the rate of change of each compartment.
    start
        The state on the first of ``days``.
    days
        The times at which the state is wanted, in increasing order and in any unit.
    closed
        Whether the compartments must keep their total. Pass False for a model that is open by
        design: one with births, or one that follows only a part of the population.
    most
        A size that no compartment of an open model can pass, such as the population.
    steps
        The model is a recurrence: it returns the next state, not the rates.
    switches
        Times at which the rates jump. The solver starts again at each.
    rtol, atol
        The errors allowed in a step. By default ``atol`` is 1e-13 of the first total.

    Raises
    ------
    epilib.errors.InputError
        If the solution blows up, goes negative or stops adding up.

    Examples
    --------
    >>> def recovery(t, state, gamma):
    ...     ill, well = state
    ...     return [-gamma * ill, gamma * ill]
    >>> solve(recovery, [100, 0], [0, 1], np.log(2)).round()
    array([[100.,  50.],
           [  0.,  50.]])
    """
    check_range("start", start, 0)
    check_range("days", days)
    first, times = np.atleast_1d(np.asarray(start, float)), np.asarray(days, float)
    if times.ndim != 1 or not times.size or (np.diff(times) < 0).any():
        raise InputError("days must be a list of one or more times, in increasing order.")
    scale = first.sum() or 1.0
    atol = 1e-13 * scale if atol is None else atol
    guard = _Guard(model, arguments, first.sum() if closed else None, most, scale)
    with np.errstate(all="ignore"):
        if steps:
            states = [first]
            for time in times[:-1]:
                states.append(guard.call(time, states[-1]))
            path = np.array(states)
        else:
            path = _integrate(guard, first, times, switches, rtol, atol)
        guard.check(times, path, _ROUNDING * scale + 100 * atol)
    return path.T.clip(0)


def _integrate(
    guard: "_Guard", start: Array, times: Array, switches: Iterable[float], rtol: float, atol: float
) -> Array:
    begin, calls = times[0], itertools.count(1)

    def rates(elapsed: float, state: Array) -> Array:
        if (count := next(calls)) % _LOOK_EVERY == 0:
            # A solver's trial states are rougher than its results.
            guard.check(np.array([begin + elapsed]), state[None], 0.01 * guard.scale)
            if count >= _MOST_CALLS:
                raise guard.slip("changes too fast to follow", "a wrong sign, or a huge rate")
        return guard.call(begin + elapsed, state)

    jumps = [day - begin for day in switches]
    try:
        return integrate(rates, start, times - begin, switches=jumps, rtol=rtol, atol=atol)
    except InputError as error:
        raise (error if guard.has_spoken else guard.blown_up()) from None


@dataclass
class _Guard:
    model: Callable[..., ArrayLike]
    arguments: tuple[Any, ...]
    total: float | None
    most: float | None
    scale: float
    has_spoken: bool = False

    def call(self, time: float, state: Array) -> Array:
        try:
            rates = np.asarray(self.model(time, state, *self.arguments), float).ravel()
        except ValueError as error:
            if "unpack" not in str(error):
                raise
            rates = np.array([])
        if rates.size != state.size:
            fault = f"does not take and return {state.size} compartments, as its start has"
            raise self.slip(fault, "a compartment added or lost. Give a larger model a new name")
        return rates

    def check(self, times: Array, path: Array, slack: float) -> None:
        finite = np.abs(path).max(axis=1) < _BLOWN_UP * self.scale
        times, states = times[finite], path[finite]
        sums = states.sum(axis=1)
        if self.total is not None and (gaps := np.abs(sums - self.total)).max(initial=0) > slack:
            at = np.argmax(gaps >= min(gaps.max(), 0.01 * self.scale))
            raise self.slip(
                f"stops adding up to the population: the total is {self.total:,.10g} at first, "
                f"and {sums[at]:,.10g} at time {times[at]:.3g}",
                "a wrong sign, or a flow that leaves one compartment and enters no other. If "
                "people are meant to come or go, pass closed=False to solve",
            )
        for at, which in np.argwhere(states < -slack)[:1]:
            raise self.slip(
                f"makes compartment number {which + 1} negative by time {times[at]:.3g}",
                "a flow with the wrong sign, or one that goes on when its source is empty",
            )
        if not finite.all() or states.max() > (self.most or np.inf) + slack:
            raise self.blown_up()

    def blown_up(self) -> InputError:
        return self.slip("blows up", "a plus where a minus belongs, or a division by zero")

    def slip(self, fault: str, cause: str) -> InputError:
        name = getattr(self.model, "__name__", "the model")
        self.has_spoken = True
        return InputError(f"The function `{name}` {fault}. The likely slip is {cause}.")
