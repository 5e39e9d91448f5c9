"""The primer's hand-written steps against independent ones."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.integrate import odeint

from epilib import InputError

pytestmark = pytest.mark.xdist_group("primer")


def test_the_likelihood_is_scipys(solved_page):
    page = solved_page("primer").names
    wanted = stats.poisson.logpmf(page["cases"], page["fitted"]).sum()
    assert page["log_likelihood"](page["fitted"]) == pytest.approx(wanted)


def test_the_fit_and_its_interval_agree_with_another_route(solved_page):
    """One equation for R in place of three, another solver, and the best share by formula."""
    run = solved_page("primer")
    cases = run.names["cases"]

    def misfit(log_first, R0):
        def susceptible(R):
            return (370 - np.exp(log_first)) * np.exp(-R0 * R / 370)

        R = odeint(lambda R, t: (370 - susceptible(R) - R) / 2.6, 0, np.arange(33))[:, 0]
        new = -np.diff(susceptible(R))
        return -stats.poisson.logpmf(cases, new * cases.sum() / new.sum()).sum()

    low, top, high = (
        -optimize.minimize_scalar(misfit, bounds=(-3, 3), args=(run.results[key],)).fun
        for key in ("R0_low", "R0", "R0_high")
    )
    assert top == pytest.approx(run.results["log_likelihood"], abs=0.01)
    assert [top - low, top - high] == pytest.approx([1.92, 1.92], abs=0.1)


def test_a_wrong_term_fails_the_pages_own_test(run_page, solved_page):
    """This slip loses no child, so only the comparison with the formula can find it."""
    text = run_page("primer", edits=[("S * I / (S + I + R)", "S / (S + I + R)")]).text
    assert "no longer the model" in text and "no interval" in text
    assert "infected about" not in text and "nan" not in text
    assert "no longer the model" not in solved_page("primer").text


def test_a_wrong_sign_stops_the_page_and_names_the_function(run_page):
    with pytest.raises(InputError, match="`sir` stops adding up"):
        run_page("primer", edits=[("infection - recovery,", "infection + recovery,")])


def test_fewer_pupils_than_cases_are_refused(run_page):
    with pytest.raises(InputError, match="pupils must be"):
        run_page("primer", {"pupils": 100})
