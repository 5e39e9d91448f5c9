"""What a survey's ages mean, and which groups are fitted."""

from dataclasses import replace

from epilib.series import Survey


def take_ages(survey: Survey, *, exact: bool = False) -> tuple[Survey, str]:
    """Read whole-number ages as completed years, and say in a sentence how the ages were taken.

    Each such age moves to the middle of its year, and gets a ``width`` of 1 over which
    :func:`fit_survey` averages. Bands, months and ages with fractions stay as they are.
    Infants are left out if they are positive more often than children aged 1 and 2.

    Examples
    --------
    >>> import pandas as pd
    >>> whole = Survey(pd.DataFrame({"age": [3, 4], "tested": 10, "positive": [5, 6]}))
    >>> take_ages(whole)[0].frame["age"].tolist()
    [3.5, 4.5]
    """
    frame, said = survey.frame, "Ages are taken as exact."
    age, notes = frame["age"], " ".join(survey.notes)
    whole = age % 1 == 0
    # Infants' ages may have fractions, and a last band such as 60+ is already at its middle.
    fractions = ~whole & (age > 1) & ~((age == age.max()) & ("open band" in notes))
    if "middle" in notes:  # the reader's notes are the only trace of what the file held
        said = "Each band of age is taken at its middle."
    elif whole.any() and not (exact or "from months" in notes or fractions.any()):
        frame = frame.assign(age=age + whole / 2, width=whole * 1.0)
        said = "Ages are taken as completed years (3 is from 3 up to 4), as `exact_ages` is false."
    infants, toddlers = frame[age < 1].sum(), frame[age.between(1, 3, "left")].sum()
    if infants["positive"] * toddlers["tested"] > toddlers["positive"] * infants["tested"]:
        frame = frame[age >= 1]
        said += " Infants are left out: they seem to carry their mothers' antibodies."
    return replace(survey, frame=frame), said
