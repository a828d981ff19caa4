"""Checks of the plain arguments that many public functions share."""

import math
import secrets
from contextlib import suppress
from numbers import Integral, Real

from ensemble.base.errors import InputError
from ensemble.base.limits import MAX_SEED


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int, if it is an integer from `low` to `high` inclusive.

    >>> whole_number("runs", 0, 1, 1000)
    Traceback (most recent call last):
    ensemble.base.errors.InputError: runs must be at least 1, not 0
    """
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {shown(value)}")
    number = int(value)
    if number < low:
        raise InputError(f"{name} must be at least {low:,}, not {number:,}")
    if number > high:
        raise InputError(f"{name} must be at most {high:,}, not {number:,}")
    return number


def real_number(name: str, given: object, low: float, high: float) -> float:
    """Return `given` as a float, if it is a finite number from `low` to `high` inclusive."""
    value = math.nan
    if isinstance(given, Real) and not isinstance(given, bool):
        with suppress(OverflowError):
            value = float(given)
    if not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {shown(given)}")
    # A reference's own value can lie a rounding error outside.
    if not low <= round(value, 9) <= high:
        allowed = f"at least {low}" if high == math.inf else f"from {low} to {high}"
        raise InputError(f"{name} must be {allowed}, not {shown(given)}")
    return float(min(max(value, low), high))


def resolve_seed(seed: object) -> int:
    """Check a seed. For None, make a fresh one that survives a trip through a float."""
    return secrets.randbits(53) if seed is None else whole_number("seed", seed, 0, MAX_SEED)


def shown(value: object) -> str:
    """Quote any value briefly enough for a message of one line."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 40 else f"{text[:37]}..."
