import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epilib import InputError
from epilib._entries import make_rows
from epilib._ledger_text import misses
from epilib.claims import Ledger, LedgerError
from epilib.verdicts import judge


@pytest.mark.parametrize(
    ("printed", "computed", "verdict"),
    [
        ("5.89", 5.8851, "reproduced"),
        ("5.89", 5.8849, "close"),
        ("3.50", 3.52, "close"),
        ("3.5", 3.52, "reproduced"),
        ("83,568", 83568, "reproduced"),
        (".1444", 0.14436, "reproduced"),
        ("4e-5", 4.4e-5, "reproduced"),
        ("4e-5", 4.6e-5, "differs"),
        ("100", 105, "close"),
        ("100", 105.1, "differs"),
        ("-2.0", 2.0, "differs"),
        ("5–6", 6, "reproduced"),
        ("5–6", 6.2, "close"),
        ("5–6", 4.7, "differs"),
        ("≤ 1.5", 1.5, "reproduced"),
        ("< 1.5", 1.5, "close"),
        ("≥ 15", 17.9, "reproduced"),
        ("> 15", 10, "differs"),
        ("yes", False, "differs"),
    ],
)
def test_verdicts(printed, computed, verdict):
    assert judge(printed, computed) == verdict


@given(st.floats(1, 1e6), st.integers(0, 5))
def test_a_number_reproduces_its_own_rounding_and_no_other(value, digits):
    printed = f"{value:,.{digits}f}"
    assert judge(printed, value) == "reproduced"
    assert judge(printed, value + 1.01 * 10**-digits) != "reproduced"


@pytest.mark.parametrize(
    ("printed", "computed"), [("yes", 1.0), ("1", True), ("1", math.nan), ("about 3", 3), ("", 0)]
)
def test_what_cannot_be_judged_is_refused(printed, computed):
    with pytest.raises(InputError):
        judge(printed, computed)


def ledger(*, copies=1, **changes):
    claim = {"id": "t.x", "place": "§1", "statement": "x", "printed": "2.0"}
    return Ledger("t", {"claim": [claim | {"expected": "reproduced"} | changes] * copies})


def test_an_unexpected_success_fails_too():
    with pytest.raises(LedgerError, match="'reproduced', not the expected 'differs'"):
        ledger(expected="differs", reason="why").check("x", np.float64(2))


def test_a_failed_check_withdraws_the_earlier_value():
    book = ledger()
    book.check("x", 2)
    with pytest.raises(LedgerError):
        book.check("x", 3)
    with pytest.raises(LedgerError, match=r"No value was given for: t\.x"):
        book.close()


def test_a_claim_declared_not_checkable_takes_no_value():
    with pytest.raises(LedgerError, match="takes no value"):
        ledger(expected="not-checkable", reason="no data").check("x", 2)


def test_a_figure_must_be_redrawn():
    figure = {"id": "t.figure_1", "place": "Figure 1", "statement": "a curve"}
    with pytest.raises(LedgerError, match="figure_1"):
        Ledger("t", {"figure": [figure]}).close()


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"expected": "differs"}, "needs text for: reason"),
        ({"printed": 2.0}, "needs text for: printed"),
        ({"expected": "fine"}, "must be one of"),
        ({"id": "other.x"}, "must start with"),
        ({"copies": 2}, "more than once"),
    ],
)
def test_a_faulty_entry_is_named(changes, said):
    with pytest.raises(InputError, match=said):
        ledger(**changes)


def test_the_errata_state_a_lone_miss_once_with_both_values():
    claim = {"id": "t.x", "place": "Table 1", "statement": "The peak", "printed": "2"}
    claim |= {"expected": "differs", "reason": "A slip."}
    row = make_rows("t", {"claim": [claim]})["t.x"] | {"computed": 3.5, "verdict": "differs"}
    text = misses([row], doubtful=False)
    assert text.count("The peak") == 1
    assert "Printed: 2. Ours: 3.5." in text
    assert misses([row], doubtful=True) == ""
