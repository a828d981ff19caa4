"""Write numbers and lists for people."""

import math
from collections.abc import Iterable

ABSENT = "-"


def number(value: float | None, digits: int = 3) -> str:
    """Round to significant digits, but never within the whole part.

    >>> [number(value) for value in (0.001158, 7.4, 28.0, 12345.6, 3.2e-7, None)]
    ['0.00116', '7.40', '28', '12,346', '3.20e-07', '-']
    """
    if value is None:
        return ABSENT
    if value == round(value):
        return f"{round(value):,}"
    if abs(value) < 1e-4:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def share(value: float | None) -> str:
    """Write a percentage that is 0% or 100% only when it is exactly so.

    >>> [share(value) for value in (0, 0.0004, 0.004, 0.17, 0.9999, 1)]
    ['0%', '<0.1%', '0.4%', '17%', '>99.9%', '100%']
    """
    if value is None:
        return ABSENT
    if value in (0, 1) or 0.01 <= value <= 0.99:
        return f"{value:.0%}"
    return "<0.1%" if value < 0.001 else ">99.9%" if value > 0.999 else f"{value:.1%}"


def percent(value: float) -> str:
    """Write a share to three digits.

    >>> percent(0.016949), percent(0), points((-0.0012, 0.0341))
    ('1.69%', '0%', '-0.120 to 3.41')
    """
    return f"{number(round(100 * value, 9))}%"


def points(ends: tuple[float, float] | None) -> str:
    """Write a range of shares in percentage points."""
    return " to ".join(percent(end).rstrip("%") for end in ends) if ends else ABSENT


def effect(delta: float | None, p_adjusted: float | None) -> str:
    """Write Cliff's delta, in brackets unless the two distributions differ at the 5% level.

    >>> effect(0.5, 0.001), effect(-0.031, 0.4), effect(None, None)
    ('+0.50', '(-0.03)', '-')
    """
    if delta is None:
        return ABSENT
    return f"{delta:+z.2f}" if p_adjusted is not None and p_adjusted < 0.05 else f"({delta:+z.2f})"


def span(ends: tuple[float, float] | None, form: str = "") -> str:
    """Write a range, or the one value that both its ends come to."""
    return " to ".join(dict.fromkeys(format(end, form) for end in ends)) if ends else ABSENT


def listed(words: Iterable[str]) -> str:
    """Join words as a sentence does.

    >>> listed(["a", "b", "c"]), listed(["a"])
    ('a, b and c', 'a')
    """
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
