"""The rule by which a student's number is right, in an exercise and in homework."""

import math


def is_right(answer: float, value: float, within: float, digits: int = 2) -> bool:
    """Whether it is near the value, or rounds it correctly to ``digits`` or more digits."""
    if abs(answer - value) <= within:
        return True
    # The two nudges let a value that ends in 5 round either way.
    nearby = (value * (1 - 1e-9), value * (1 + 1e-9))
    roundings = (float(f"{each:.{kept}g}") for each in nearby for kept in range(digits, 7))
    return any(math.isclose(answer, rounding) for rounding in roundings)
