"""Read the tables of a MATPOWER case as text, without running it, or from a MAT file."""

import io
import re
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from struct import unpack_from

import numpy as np
from pypower import idx_brch, idx_bus, idx_dcline, idx_gen
from scipy.io import loadmat

from ensemble.base.arguments import MAX_EDGES, MAX_FILE_BYTES
from ensemble.base.errors import InputError
from ensemble.formats.files import (
    error_at,
    excerpt,
    read_bytes,
    read_text,
    require_few_lines,
    require_small,
)
from ensemble.formats.grids.matlab import (
    NotPlainError,
    Statement,
    Variables,
    count_line_breaks,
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
from ensemble.kernels import FloatArray

_ELECTRICAL_COLUMN = re.compile(
    r"[PQ][DFT]|[GB]S|V[MAFT]|BUS_AREA|BASE_KV|ZONE|BR_[RXB]|RATE_[ABC]|TAP|SHIFT|LOSS[01]"
    r"|(?:V|ANG|P|Q)(?:MIN|MAX)[FT]?|(?:LAM|MU)_\w+"
)

_ASSIGNMENT = re.compile(r"(?<![=<>~!])=(?!=)")
_LITERAL = re.compile(r"\s*\[[^\[\]]*\]\s*")
# Several targets at once, or an assignment that follows a keyword on its line.
_COMPOUND = re.compile(r"\[|(?:if|else|elseif|for|while|case|otherwise|try|catch)\b")
_BLOCK = re.compile(r"(?:if|for|parfor|while|switch|try|do|unwind_protect)\b")
_BLOCK_END = re.compile(r"end(?:if|for|while|switch|_try_catch|_unwind_protect)?$|until\b")
_MAT_HEADER, _MAT_COMPRESSED = 128, 15


def read_matpower(path: Path) -> ParsedGrid:
    """Read ``mpc.bus``, ``mpc.branch`` and ``mpc.dcline``, or the bare tables of version 1."""
    require_few_lines(text := read_text(path), path, MAX_EDGES)
    code, extensions = without_comments(text), {}
    tables = _find_tables(code, path, "bus|branch|dcline", _changes_topology)
    if others := set(re.findall(rf"\.\s*({EXTENSION.pattern})\s*=\s*\[", code)):
        found = _find_tables(code, path, "|".join(["bus", "branch", *others]), lambda *_: False)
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
    require_small(_unpacked_size(data), path)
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


def _unpacked_size(data: bytes) -> int:
    """Add up the variables of a MAT file, which are compressed one by one, until past the limit."""
    order, at, total = "<" if data[126:128] == b"IM" else ">", _MAT_HEADER, 0
    while at + 8 <= len(data) and total <= MAX_FILE_BYTES:
        kind, size = unpack_from(f"{order}II", data, at)
        if kind == _MAT_COMPRESSED:
            with suppress(zlib.error):  # SciPy will say what is wrong
                packed = data[at + 8 : at + 8 + size]
                total += len(zlib.decompressobj().decompress(packed, MAX_FILE_BYTES + 1 - total))
        at += 8 + size
    return total


def _electrical(code: str, path: Path) -> Electrical:
    """Follow the statements in order, and refuse one that changes a table in an unknown way."""
    struct = _struct_name(code)
    wanted = {f"{struct}.{name}" if struct else name: name for name in (*POWER_COLUMNS, "baseMVA")}
    variables = _column_numbers()
    for (line, statement), is_certain in _reachable(code, path, variables):
        if not (assignments := list(_ASSIGNMENT.finditer(statement))):
            continue
        target = re.sub(r"\s*\.\s*", ".", statement[: assignments[-1].start()].strip())
        value = statement[assignments[-1].end() :]
        names = re.findall(r"[A-Za-z][\w.]*", target)
        names = names if _COMPOUND.match(target) else names[:1]
        if target in wanted and target not in variables and _LITERAL.fullmatch(value):
            line += count_line_breaks(statement[: assignments[-1].end()])
            rows = matrix_rows(Statement(line, value), path)
            variables[target] = _numbers(rows, POWER_COLUMNS.get(wanted[target], [0]), variables)
        elif not value.strip().startswith("idx_"):  # which gives the usual column numbers
            try:
                is_first = target in wanted and target not in variables
                if not (is_certain or is_first) or _COMPOUND.match(target):
                    raise NotPlainError
                variables.assign(target, value)
            except NotPlainError:
                if wanted.keys() & names:
                    raise _never_run(path, line, "the electrical data") from None
                for name in names:
                    variables.pop(name, None)
    tables = {name: variables[key] for key, name in wanted.items() if key in variables}
    base = tables.pop("baseMVA", np.empty(0))
    return ppc_electrical(base.item() if base.size == 1 else None, tables)


def _reachable(code: str, path: Path, variables: Variables) -> Iterator[tuple[Statement, bool]]:
    """Yield the statements that may run, and whether each is certain to run once."""
    skipped: list[bool] = []  # for each open block: it is an `if` that is known to be false
    may_have_left = False
    for count, statement in enumerate(statements(code, path)):
        text = statement.text
        if re.match(r"function\b|return$", text) and not any(skipped):
            may_have_left |= count > 0
            continue
        if _BLOCK.match(text):
            skipped.append(False)
            with suppress(NotPlainError):
                skipped[-1] = text[:2] == "if" and not variables.evaluate(text[2:]).any()
        elif skipped and re.match(r"else(if)?\b", text):
            skipped[-1] = False
        elif skipped and _BLOCK_END.match(text):
            skipped.pop()
        if not any(skipped):
            yield statement, not (skipped or may_have_left)


def _column_numbers() -> Variables:
    """Return the names that MATPOWER gives to columns and bus types. PYPOWER counts from 0."""
    names = {f"c.{name}": column + 1 for name, column in idx_dcline.c.items()}
    for module in (idx_bus, idx_gen, idx_brch):
        names |= {name: column + 1 for name, column in vars(module).items() if name.isupper()}
    names |= {"PQ": 1, "PV": 2, "REF": 3, "NONE": 4}
    return Variables({name: np.array([[value]], float) for name, value in names.items()})


def _numbers(rows: list[MatrixRow], needed: Sequence[int], variables: Variables) -> FloatArray:
    """Work out a table's cells, such as ``50/3``. One that is not `needed` may be NaN."""

    def number(cell: str, column: int, where: str) -> float:
        with suppress(ValueError):
            return float(cell)
        with suppress(NotPlainError, ValueError):
            return float(variables.evaluate(cell).item())
        if column in needed:
            raise InputError(f"{where}: {excerpt(cell)} is not a number")
        return np.nan

    cells = [[number(cell, at, where) for at, cell in enumerate(row)] for where, row in rows]
    return np.array(cells, float, ndmin=2)


def _struct_name(code: str) -> str | None:
    named = re.search(r"\bfunction\s++\[?\s*+(\w++)\s*+\]?\s*+=|\b(mpc)\.", code)
    return named and (named[1] or named[2])


def _never_run(path: Path, line: int, content: str) -> InputError:
    cause = f"this statement may change {content}, and a case file is never run"
    return error_at(path, line, f"{cause}; load it in MATPOWER and write it out with savecase")


def _find_tables(
    code: str, path: Path, names: str, changes: Callable[[str, str, str], bool]
) -> dict[str, list[MatrixRow]]:
    """Find each table's literal, and refuse a file whose code could change which buses it joins."""
    struct = _struct_name(code)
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
                if subscript or name in tables or not _LITERAL.fullmatch(value):
                    unsafe = changes(name, subscript, value)
                else:
                    tables[name] = matrix_rows(
                        Statement(line + count_line_breaks(target), value), path
                    )
        if unsafe:
            raise _never_run(path, line, "the buses or branches")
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
