"""Read the tables of a MATPOWER case as text, without running it, or from a MAT file."""

import io
import re
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from ensemble.base.arguments import MAX_EDGES
from ensemble.base.errors import InputError
from ensemble.formats.files import read_bytes, read_text, require_few_lines
from ensemble.formats.grids.matlab import (
    Statement,
    count_line_breaks,
    evaluate,
    matrix_rows,
    normalize_spaces,
    statements,
    without_comments,
)
from ensemble.formats.grids.parsed import ParsedGrid
from ensemble.formats.grids.ppc import (
    EXTENSION,
    POWER_COLUMNS,
    STATUS_COLUMN,
    MatrixRow,
    ppc_case,
    ppc_electrical,
    tables_to_grid,
    with_extensions,
)
from ensemble.grid.electrical import Electrical

_ELECTRICAL_COLUMN = re.compile(
    r"[PQ][DFT]|[GB]S|V[MAFT]|BUS_AREA|BASE_KV|ZONE|BR_[RXB]|RATE_[ABC]|TAP|SHIFT|LOSS[01]"
    r"|(?:V|ANG|P|Q)(?:MIN|MAX)[FT]?|(?:LAM|MU)_\w+"
)

_ASSIGNMENT = re.compile(r"(?<![=<>~!])=(?!=)")
_LITERAL = re.compile(r"\s*\[[^\[\]]*\]\s*")
# Several targets at once, or an assignment that follows a keyword on its line.
_COMPOUND = re.compile(r"\[|(?:if|else|elseif|for|while|case|otherwise|try|catch)\b")


def read_matpower(path: Path) -> ParsedGrid:
    """Read ``mpc.bus``, ``mpc.branch`` and ``mpc.dcline``, or the bare tables of version 1."""
    require_few_lines(text := read_text(path), path, MAX_EDGES)
    code, extensions = without_comments(text), {}
    tables = _find_tables(
        code, path, "bus|branch|dcline", "the buses or branches", _changes_topology
    )
    if others := set(re.findall(rf"\.\s*({EXTENSION.pattern})\s*=\s*\[", code)):
        found = _find_tables(code, path, "|".join(["bus", "branch", *others]), "", lambda *_: False)
        extensions = {name: rows for name, rows in found.items() if name in others}
    # PowerModels names a table's columns in a comment above it.
    headers = re.findall(r"^%column_names%(.*)\n\s*\w+\.(\w+)", text, re.MULTILINE)
    columns = {table: names.lower().split() for names, table in headers}
    return with_extensions(
        tables_to_grid(tables, partial(_electrical, code, path)), extensions, columns
    )


def read_mat(path: Path) -> ParsedGrid:
    """Read a case that MATLAB saved as data: one struct, or the bare tables."""
    data = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            content = loadmat(io.BytesIO(data), simplify_cells=True)
    except NotImplementedError:
        raise InputError(f"{path}: is in MATLAB's format 7.3; save it with -v7") from None
    except Exception:  # SciPy passes on whatever its readers raise
        raise InputError(f"{path}: not a readable MAT file; is it cut short?") from None
    cases = [it for it in (content, *content.values()) if isinstance(it, dict) and "bus" in it]
    if len(cases) != 1:
        raise InputError(f"{path}: holds {len(cases)} MATPOWER cases, and must hold one")
    return ppc_case(cases[0], str(path))


def _electrical(code: str, path: Path) -> Electrical:
    names = "|".join([*POWER_COLUMNS, "baseMVA"])
    tables = _find_tables(code, path, names, "the electrical data", lambda *_: True)
    base = [evaluate(cells[0], where) for where, cells in tables.pop("baseMVA", [])]
    numbers = {
        name: np.array(
            [
                [evaluate(c, where) if at in POWER_COLUMNS[name] else 0 for at, c in enumerate(row)]
                for where, row in rows
            ]
        )
        for name, rows in tables.items()
    }
    return ppc_electrical(base[0] if base else None, numbers)


def _find_tables(
    code: str, path: Path, names: str, content: str, changes: Callable[[str, str, str], bool]
) -> dict[str, list[MatrixRow]]:
    """Find each table's literal, and refuse a file whose code could change what it says."""
    named = re.search(r"\bfunction\s++\[?\s*+(\w++)\s*+\]?\s*+=|\b(mpc)\.", code)
    struct = named and (named[1] or named[2])
    prefix = rf"{struct}\s*\.\s*" if struct else ""
    table = re.compile(rf"(?<![\w.]){prefix}({names})\b\s*(.*)", re.DOTALL)
    whole_case = re.compile(rf"(?<![\w.]){struct or 'mpc'}\b(?!\s*\.\s*\w)")

    tables: dict[str, list[MatrixRow]] = {}
    for line, statement in statements(code, path):
        if re.match(r"function\b", statement):
            continue
        assignments = list(_ASSIGNMENT.finditer(statement))
        if not assignments:
            unsafe = bool(re.search(r"\beval(?:c|in)?\b", statement))
        elif _COMPOUND.match(statement):
            targets = statement[: assignments[-1].start()]
            unsafe = bool(table.search(targets) or whole_case.search(targets))
        else:
            target, value = _ASSIGNMENT.split(statement, maxsplit=1)
            unsafe = bool(tables and whole_case.match(target))
            if found := table.match(target):
                name, subscript = found.groups()
                value = f"[{value}]" if name == "baseMVA" else value
                if subscript or name in tables or not _LITERAL.fullmatch(value):
                    unsafe = changes(name, subscript, value)
                else:
                    tables[name] = matrix_rows(
                        Statement(line + count_line_breaks(target), value), path
                    )
        if unsafe:
            raise InputError(
                f"{path}: line {line}: this statement may change {content}, and a case "
                "file is never run; load it in MATPOWER and write it out with savecase"
            )
    for name in ("bus", "branch"):
        if name not in tables:
            raise InputError(f"{path}: no mpc.{name} table; is it a whole MATPOWER case?")
    return tables


def _changes_topology(table: str, subscript: str, value: str) -> bool:
    """Tell an assignment to electrical columns, as many cases make, from any other."""
    columns = re.fullmatch(r"\(.*?,(\[[^\[\]]*\]|[\w:.]+)\)", normalize_spaces(subscript))
    if not columns or "".join(value.split()) == "[]":
        return True
    for column in re.findall(r"[^\[\], ]+", columns[1]):
        if span := re.fullmatch(r"([0-9]{1,3})(?::([0-9]{1,3}))?", column):
            first, last = int(span[1]), int(span[2] or span[1])
            if first <= 2 or first <= STATUS_COLUMN[table] + 1 <= last:
                return True
        elif not _ELECTRICAL_COLUMN.fullmatch(column.removeprefix("c.")):
            return True
    return False
