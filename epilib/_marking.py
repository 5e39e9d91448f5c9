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


def name_slip(answer: float, value: float, within: float, digits: int = 2) -> str:
    """What is wrong with an answer that has the right digits; empty for any other."""
    if is_right(-answer, value, within, digits):
        return "The size is right, but the sign is wrong."
    if abs(value) <= 1 and is_right(answer / 100, value, within, digits):
        return "That is the right number in per cent. Divide it by 100."
    for power in range(-9, 10):
        # With a wide margin, nearly any answer would seem a power of ten away.
        if is_right(answer / 10**power, value, min(within, abs(value) / 50), digits):
            way = "large" if power > 0 else "small"
            return f"That is {10 ** abs(power):,} times too {way}. Check the units."
    return f"That is near. Give {digits} digits." if is_right(answer, value, 0) else ""
