"""What a survey's ages mean, and which groups are fitted."""

from dataclasses import replace

from epilib.series import Survey


def take_ages(survey: Survey, *, exact: bool = False) -> tuple[Survey, str]:
    """Read whole-number ages as completed years, and say in a sentence how the ages were taken.

    Each such age moves to the middle of its year. That year, or a band, gives the ``width`` over
    which :func:`fit_survey` averages. Months and ages with fractions are exact.
    Infants are left out if they are positive more often than children aged 1 and 2.

    Examples
    --------
    >>> import pandas as pd
    >>> whole = Survey(pd.DataFrame({"age": [3, 4], "tested": 10, "positive": [5, 6]}))
    >>> take_ages(whole)[0].frame["age"].tolist()
    [3.5, 4.5]
    """
    frame, said = survey.frame, "Ages are taken as exact."
    age = frame["age"]
    width = age.map(survey.widths or {})
    whole = width.isna() & (age % 1 == 0)
    fractions = width.isna() & ~whole & (age > 1)  # an infant's age may have a fraction anyway
    if width.gt(0).any():
        frame = frame.assign(width=width.fillna(0))
        said = "The fit averages over each band of age." if width.notna().all() else said
    if whole.any() and not (exact or fractions.any()):
        frame = frame.assign(age=age + whole / 2, width=width.fillna(whole * 1.0))
        said = "Ages are taken as completed years (3 is from 3 up to 4), as `exact_ages` is false."
    infants, toddlers = frame[age < 1].sum(), frame[age.between(1, 3, "left")].sum()
    if infants["positive"] * toddlers["tested"] > toddlers["positive"] * infants["tested"]:
        frame = frame[age >= 1]
        said += " Infants are left out: they seem to carry their mothers' antibodies."
    return replace(survey, frame=frame), said
