"""Interpret the text of a cell: as a number, as an id, or as a spreadsheet would."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

FAILED_FORMULA = re.compile(r"#(?:N/A|NAME\?|DIV/0!|(?:REF|VALUE|NUM|NULL|SPILL|CALC)!)")

_FORMULA = re.compile(rf"'*([=+\-@]|{FAILED_FORMULA.pattern}$)")
_NUMBER = re.compile(r"[-+−]?([0-9]++[.,]?[0-9]*+|[.,][0-9]++)([eE][-+]?[0-9]+)?")
# Up to 19 digits, which is all that an integer column of any format can hold.
_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,18})([.,]0+)?")
_SCIENTIFIC = re.compile(r"[0-9](\.[0-9]{1,30})?[eE]\+(0[0-9]|10)")


def is_number(text: str) -> bool:
    """Say whether `text` is a decimal number, with a point or a comma."""
    return _NUMBER.fullmatch(text) is not None


def as_number(text: str) -> float:
    """Return the value of a text that `is_number`."""
    return float(text.replace(",", ".").replace("−", "-"))


def typed_ids(texts: Sequence[str]) -> list[int] | list[str]:
    """Return integers if every text plainly is one, and otherwise the texts as they are.

    Pass all the ids that must agree in one call, such as both ends of every link.

    >>> typed_ids(["1", "20"]), typed_ids(["007", "7"]), typed_ids(["1", "NA"])
    ([1, 20], ['007', '7'], ['1', 'NA'])

    Spreadsheets and pandas give whole numbers decimals. These are dropped, unless they may be
    what tells two ids apart.

    >>> typed_ids(["1.0", "2.0", "1"]), typed_ids(["1.0", "1.1"]), typed_ids(["1.0", "1.00"])
    ([1, 2, 1], ['1.0', '1.1'], ['1.0', '1.00'])
    """
    numbers, decimals = {}, set()
    for text in set(texts):
        match = _WHOLE.fullmatch(without_exponent(text))
        if not match or abs(int(match[1])) >= 2**63:
            return list(texts)
        numbers[text] = int(match[1])
        decimals.add(match[2])
    return [numbers[text] for text in texts] if len(decimals - {None}) <= 1 else list(texts)


def without_exponent(text: str) -> str:
    """Write out a whole number that NumPy or a spreadsheet put in scientific notation.

    From 12 digits on it stays as it is, because a spreadsheet has then dropped some.

    >>> [without_exponent(text) for text in ("1.200000000000000000e+01", "1.23457E+11", "1e5")]
    ['12', '1.23457E+11', '1e5']
    """
    if _SCIENTIFIC.fullmatch(text) and (value := Decimal(text)) == int(value):
        return str(int(value))
    return text


def plain_id(text: str) -> str:
    """Return the spelling that all the ways of writing a whole number share.

    >>> plain_id("7.0"), plain_id("007"), plain_id("7.5"), plain_id("B07")
    ('7', '7', '7.5', 'B07')
    """
    match = re.fullmatch(r"\+?([0-9]+)(?:[.,]0+)?", without_exponent(text))
    return (match[1].lstrip("0") or "0") if match else text


def id_positions(texts: Sequence[str]) -> dict[str, int | None]:
    """Map each id to its position, and likewise the 7 that a spreadsheet makes of 007 or 7.0."""
    plain = [plain_id(text) for text in texts]
    counts = Counter(plain)
    loose = {text: at if counts[text] == 1 else None for at, text in enumerate(plain)}
    return loose | {text: at for at, text in enumerate(texts)}


def escape_formula(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would take for a formula, escaped or not.

    >>> [escape_formula(text) for text in ("=A1", "'=A1", "-7", "'t Zand")]
    ["'=A1", "''=A1", '-7', "'t Zand"]
    """
    return f"'{text}" if _FORMULA.match(text) and not is_number(text) else text


def unescape_formula(text: str) -> str:
    """Undo `escape_formula`."""
    return text[1:] if text.startswith("'") and escape_formula(text[1:]) == text else text
