"""The bounds of what the package accepts, and checks of the arguments that many functions share."""

import math
import os
import re
import secrets
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path

from ensemble.base.errors import InputError

MAX_NODES = 1_000_000
MAX_EDGES = 10_000_000
MAX_RUNS = 1_000_000_000
MAX_SEED = 2**63 - 1
MAX_FILE_BYTES = 256 * 2**20
MAX_MATCHED_BUSES = 20_000  # the assignment holds 8 bytes for each node and bus
MAX_SWEPT = 100  # entries for one in the job; every two models are compared
MAX_SWEPT_CELLS = 1_000  # pairs of a system and a model, in a job that has a sweep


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


def true_or_false(name: str, given: object) -> bool:
    if type(given).__name__ not in ("bool", "bool_"):  # Python's or numpy's
        raise InputError(f"{name} must be true or false, not {shown(given)}")
    return bool(given)


def resolve_seed(seed: object) -> int:
    """Check a seed. For None, make a fresh one that survives a trip through a float."""
    return secrets.randbits(53) if seed is None else whole_number("seed", seed, 0, MAX_SEED)


def shown(value: object) -> str:
    """Quote any value briefly enough for a message of one line."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 40 else f"{text[:37]}..."


File = str | os.PathLike[str]


def as_path(name: object, folder: Path = Path()) -> Path:
    """Expand ``~`` and decode a ``file://`` URL. A relative path starts at `folder`.

    >>> as_path("file:///my%20jobs/a.toml").parts[1:], as_path("~/a") == Path.home() / "a"
    (('my jobs', 'a.toml'), True)
    """
    if not isinstance(name, str | os.PathLike) or "\0" in (text := os.fspath(name)):
        raise InputError(f"expected the path of a file, not {shown(name)}")
    if is_file_url(text):
        from urllib.request import url2pathname  # slow to import

        text = re.sub(r"^file://(localhost(?=/))?", "", text, flags=re.IGNORECASE)
        # A URL that was put together by hand may have a % that stands for itself.
        text = text if os.path.lexists(text) else url2pathname(text)
    # Unlike pathlib's, this leaves a name such as ~draft.csv alone.
    return folder / os.path.expanduser(text)  # noqa: PTH111


def is_file_url(text: str) -> bool:
    return text.lower().startswith("file://")
