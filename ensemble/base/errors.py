"""The package's exceptions, and the wording that its messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """The input cannot be used. The message is one line that names the cause."""


class RunError(RuntimeError):
    """The input was sound, but the work could not be finished."""


@contextmanager
def prefixed(place: str | None) -> Iterator[None]:
    """Begin the message of an `InputError` with the place where it arose, if there is one."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is not one of `known`, and suggest the nearest.

    >>> unknown("model", "boyacy", ["boyaci", "chung_lu"])
    'unknown model "boyacy"; did you mean "boyaci"?'
    """
    choices = list(known)
    nearest = get_close_matches(str(name).lower(), choices, n=1)
    if nearest:
        return f'unknown {kind} "{name}"; did you mean "{nearest[0]}"?'
    if choices:
        return f'unknown {kind} "{name}"; choose from {", ".join(choices)}'
    return f'unknown {kind} "{name}"; there are none'


def described(error: BaseException) -> str:
    """Put any exception in one line."""
    return " ".join(f"{type(error).__name__}: {error}".split())[:500]


def counted(count: int, noun: str) -> str:
    """Put a count before a noun with a regular plural.

    >>> counted(1, "run"), counted(2000, "run")
    ('1 run', '2,000 runs')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
