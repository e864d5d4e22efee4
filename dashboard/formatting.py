"""Numbers as the page writes them."""

import math

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def number(value: float, digits: int = 4) -> str:
    """To so many significant digits, with a short exponent where one is needed."""
    if not math.isfinite(value):
        return "—"
    if 10**digits <= abs(value) < 1e7:
        return f"{value:.0f}"
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def price(value: float) -> str:
    """With six decimals, or more for a value so small that six would say little."""
    if not math.isfinite(value) or abs(value) >= 1e9:
        return number(value, 5)
    decimals = 6 if value == 0 else min(10, max(6, 4 - math.floor(math.log10(abs(value)))))
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def supported(text: str, doubt: float) -> tuple[str, str]:
    """A number's digits, cut after the one that stands where the first of `doubt` does. An exponent is left out."""
    if not 0 < doubt < math.inf:
        return text.partition("e")[0], ""
    mantissa, _, exponent = text.partition("e")
    units = len(mantissa.partition(".")[0]) - 1  # the index of that digit
    places = int(exponent or 0) - math.floor(math.log10(doubt))
    cut = max(units + 1 + places + (places > 0), text.startswith("-"))
    return mantissa[:cut], mantissa[cut:]


def small(value: float) -> str:
    """An error, to two digits."""
    if not math.isfinite(value) or value == 0 or 0.01 <= abs(value) < 100:
        return number(value, 2)
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def duration(seconds: float, rough: bool = False) -> str:
    if seconds < 1:
        return "a second" if rough else f"{max(1, round(seconds * 1000))} ms"
    if seconds < 90:
        return f"{seconds:.0f} s" if rough or seconds >= 10 else f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{number(seconds / 3600, 2)} h"


def subscript(index: int) -> str:
    return str(index).translate(_SUBSCRIPTS)
