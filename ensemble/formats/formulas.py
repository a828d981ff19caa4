"""Keep a spreadsheet from taking an id for a formula or its error, in a way that can be undone."""

import re

from ensemble.formats.headers import is_number
from ensemble.formats.sheets import FAILED_FORMULA

_FORMULA = re.compile(rf"'*([=+\-@]|{FAILED_FORMULA.pattern}$)")


def guard(text: str) -> str:
    """Put an apostrophe before a would-be formula, and before what would pass for a guarded one.

    >>> guard("=A1"), guard("'=A1"), guard("-7"), guard("'t Zand")
    ("'=A1", "''=A1", '-7', "'t Zand")
    """
    return f"'{text}" if _FORMULA.match(text) and not is_number(text) else text


def unguard(text: str) -> str:
    """Undo `guard`."""
    return text[1:] if text.startswith("'") and guard(text[1:]) == text else text
