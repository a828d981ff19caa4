"""Decide whether a file's ids are integers or text."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

# Up to 19 digits, which is all that an integer column of any format can hold.
_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,18})([.,]0+)?")
_SCIENTIFIC = re.compile(r"[0-9](\.[0-9]{1,30})?[eE]\+(0[0-9]|10)")


def ids(texts: Sequence[str]) -> list[int] | list[str]:
    """Return integers if every text plainly is one, and otherwise the texts as they are.

    Pass all the ids that must agree in one call, such as both ends of every link.

    >>> ids(["1", "20"]), ids(["007", "7"]), ids(["1", "NA"])
    ([1, 20], ['007', '7'], ['1', 'NA'])

    Spreadsheets and pandas give whole numbers decimals. These are dropped, unless they may be
    what tells two ids apart.

    >>> ids(["1.0", "2.0", "1"]), ids(["1.0", "1.1"]), ids(["1.0", "1.00"])
    ([1, 2, 1], ['1.0', '1.1'], ['1.0', '1.00'])
    """
    numbers, decimals = {}, set()
    for text in set(texts):
        match = _WHOLE.fullmatch(expanded(text))
        if not match or abs(int(match[1])) >= 2**63:
            return list(texts)
        numbers[text] = int(match[1])
        decimals.add(match[2])
    return [numbers[text] for text in texts] if len(decimals - {None}) <= 1 else list(texts)


def expanded(text: str) -> str:
    """Write out a whole number that NumPy or a spreadsheet put in scientific notation.

    From 12 digits on it stays as it is, because a spreadsheet has then dropped some.

    >>> expanded("1.200000000000000000e+01"), expanded("1.23457E+11"), expanded("1e5")
    ('12', '1.23457E+11', '1e5')
    """
    if _SCIENTIFIC.fullmatch(text) and (value := Decimal(text)) == int(value):
        return str(int(value))
    return text


def plain_id(text: str) -> str:
    """Return the spelling that all the ways of writing a whole number share.

    >>> plain_id("7.0"), plain_id("007"), plain_id("7.5"), plain_id("B07")
    ('7', '7', '7.5', 'B07')
    """
    match = re.fullmatch(r"\+?([0-9]+)(?:[.,]0+)?", expanded(text))
    return (match[1].lstrip("0") or "0") if match else text


def id_positions(texts: Sequence[str]) -> dict[str, int | None]:
    """Map each id to its position, and likewise the 7 that a spreadsheet makes of 007 or 7.0."""
    plain = [plain_id(text) for text in texts]
    counts = Counter(plain)
    loose = {text: at if counts[text] == 1 else None for at, text in enumerate(plain)}
    return loose | {text: at for at, text in enumerate(texts)}
