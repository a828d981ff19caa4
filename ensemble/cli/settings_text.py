"""Read what the command line gives as text: options, metrics and branches."""

import re
import tomllib
from collections.abc import Iterable
from typing import Any

from ensemble import InputError


def options(texts: Iterable[str], taken: Iterable[str] = ()) -> dict[str, Any]:
    """Read pairs as a job file would, but let a word go without quotes.

    >>> options(["order=degree", "share=0.1", "targets.bridges=4", "targets.diameter=9"])
    {'order': 'degree', 'share': 0.1, 'targets': {'bridges': 4, 'diameter': 9}}
    """
    lines = []
    for text in texts:
        key, _, value = (part.strip() for part in text.partition("="))
        if not (key and value):
            raise InputError(f'option "{text}": write it as KEY=VALUE')
        if key in taken:
            raise InputError(f'"{key}" is no option of the model; see --help')
        is_word = re.fullmatch(r"(?!true$|false$)[^\W\d][\w-]*", value)
        lines.append(f'{key} = "{value}"' if is_word else f"{key} = {value}")
        try:
            tomllib.loads("\n".join(lines))
        except (RecursionError, ValueError):
            raise InputError(
                f'option "{text}" is given twice, or is not written as in a job file'
            ) from None
    return tomllib.loads("\n".join(lines))


def metric_entry(text: str) -> dict[str, Any]:
    """Read a metric's name, and any options after it.

    >>> metric_entry("blackout branches=[[1, 2], [3, 4]] margin=0.3")
    {'metric': 'blackout', 'branches': [[1, 2], [3, 4]], 'margin': 0.3}
    """
    name, *pairs = re.split(r"\s+(?=[\w.]+\s*=)", text.strip())
    return {"metric": name} | options(pairs)


def bus_pair(text: str) -> tuple[str, str]:
    """Read a branch.

    >>> bus_pair("26,30"), bus_pair("26-30"), bus_pair("N-1, N-2")
    (('26', '30'), ('26', '30'), ('N-1', 'N-2'))
    """
    ends = text.split(",") if "," in text else re.split("[-–]", text)
    if len(ends) != 2:
        raise InputError(f'branch "{text}": write its two buses as A,B')
    return ends[0].strip(), ends[1].strip()


def named_or_drawn(kind: str, names: list[Any], count: int) -> list[Any] | int:
    if names and count:
        raise InputError(f"either name each {kind} that fails, or give a number to draw")
    return names or count
