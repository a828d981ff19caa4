"""Read the tables of a MATPOWER case as text, without running it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ensemble.base.errors import InputError
from ensemble.formats.files import read_text
from ensemble.formats.grids.case import Branch, Bus, Case, bus_number, whole_number

ISOLATED = 4

# Counted from 1, as in MATLAB. Columns 1 and 2 hold a bus's number and type, or a branch's ends.
_STATUS_COLUMN = {"bus": 2, "branch": 11, "dcline": 3}
_ELECTRICAL_COLUMN = re.compile(
    r"[PQ][DFT]|[GB]S|V[MAFT]|BUS_AREA|BASE_KV|ZONE|BR_[RXB]|RATE_[ABC]|TAP|SHIFT|LOSS[01]"
    r"|(?:V|ANG|P|Q)(?:MIN|MAX)[FT]?|(?:LAM|MU)_\w+"
)

# Stands for a line break after "...", which counts as a line but ends nothing.
_CONTINUED = "\r"
_NOT_CODE = re.compile(
    r"""^[ \t]*%\{[ \t]*$ (?s:.*?) (?:^[ \t]*%\}[ \t]*$|\Z)
    | [%\#].*
    | (?P<continuation>\.\.\..*\n)
    | (?P<string>(?<![\w\])}.'])'(?:[^'\n]|'')*+' | "[^"\n]*")""",
    re.MULTILINE | re.VERBOSE,
)
_ASSIGNMENT = re.compile(r"(?<![=<>~!])=(?!=)")
_LITERAL = re.compile(r"\s*\[[^\[\]]*\]\s*")
# Several targets at once, or an assignment that follows a keyword on its line.
_COMPOUND = re.compile(r"\[|(?:if|else|elseif|for|while|case|otherwise|try|catch)\b")
_SPACED_OPERATOR = re.compile(r" ?([*/^]) ?| ?([-+]) |(\() | (\))")


class _Code(NamedTuple):
    line: int
    text: str


class _Row(NamedTuple):
    place: str
    cells: list[str]


def read_matpower(path: Path) -> Case:
    """Read ``mpc.bus``, ``mpc.branch`` and ``mpc.dcline``, or the bare tables of version 1."""
    tables = _tables(_NOT_CODE.sub(_blank, read_text(path)), path)
    buses = [
        Bus(row.place, bus_number(row.cells[0], row.place), _status(row, "bus") != ISOLATED)
        for row in tables.pop("bus")
    ]
    branches = [
        Branch(row.place, _ends(row), _status(row, name) != 0)
        for name, rows in tables.items()
        for row in rows
    ]
    return Case(buses, branches)


def _ends(row: _Row) -> tuple[str, ...]:
    if len(row.cells) < 2:
        raise InputError(f"{row.place}: a branch needs two buses")
    return tuple(bus_number(cell, row.place) for cell in row.cells[:2])


def _status(row: _Row, table: str) -> int:
    column = _STATUS_COLUMN[table]
    if len(row.cells) < column:
        return 1
    return whole_number(row.cells[column - 1], f"column {column}", row.place)


def _blank(match: re.Match[str]) -> str:
    if match["continuation"]:
        return _CONTINUED
    return "''" if match["string"] else "\n" * match[0].count("\n")


def _tables(code: str, path: Path) -> dict[str, list[_Row]]:
    """Find each table's literal, and refuse a file whose code could change what it says."""
    named = re.search(r"\bfunction\s++\[?\s*+(\w++)\s*+\]?\s*+=|\b(mpc)\.", code)
    struct = named and (named[1] or named[2])
    prefix = rf"{struct}\s*\.\s*" if struct else ""
    table = re.compile(rf"(?<![\w.]){prefix}(bus|branch|dcline)\b\s*(.*)", re.DOTALL)
    whole_case = re.compile(rf"(?<![\w.]){struct or 'mpc'}\b(?!\s*\.\s*\w)")

    tables: dict[str, list[_Row]] = {}
    for line, statement in _statements(code, path):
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
                    unsafe = _changes_topology(name, subscript, value)
                else:
                    tables[name] = _rows(_Code(line + _breaks(target), value), path)
        if unsafe:
            raise InputError(
                f"{path}: line {line}: this statement may change the buses or branches, and a case "
                "file is never run; load it in MATPOWER and write it out with savecase"
            )
    for name in ("bus", "branch"):
        if name not in tables:
            raise InputError(f"{path}: no mpc.{name} table; is it a whole MATPOWER case?")
    return tables


def _changes_topology(table: str, subscript: str, value: str) -> bool:
    """Tell an assignment to electrical columns, as many cases make, from any other."""
    columns = re.fullmatch(r"\(.*?,(\[[^\[\]]*\]|[\w:.]+)\)", _tidy(subscript))
    if not columns or "".join(value.split()) == "[]":
        return True
    for column in re.findall(r"[^\[\], ]+", columns[1]):
        if span := re.fullmatch(r"([0-9]{1,3})(?::([0-9]{1,3}))?", column):
            first, last = int(span[1]), int(span[2] or span[1])
            if first <= 2 or first <= _STATUS_COLUMN[table] <= last:
                return True
        elif not _ELECTRICAL_COLUMN.fullmatch(column.removeprefix("c.")):
            return True
    return False


def _statements(code: str, path: Path) -> Iterator[_Code]:
    """Split at the semicolons, commas and line ends that are outside all brackets."""
    line, start, depth = 1, 0, 0
    for mark in re.finditer(r"[][(){};,\n]", code + "\n"):
        if mark[0] in "[({":
            depth += 1
        elif mark[0] in "])}":
            depth -= 1
            if depth < 0:
                line += _breaks(code[start : mark.start()])
                raise InputError(f'{path}: line {line}: "{mark[0]}" closes nothing')
        elif depth == 0:
            if statement := code[start : mark.start()].strip():
                yield _Code(line, statement)
            line += _breaks(code[start : mark.end()])
            start = mark.end()
    if depth:
        raise InputError(f"{path}: line {line}: a bracket is never closed; is the file cut short?")


def _rows(matrix: _Code, path: Path) -> list[_Row]:
    rows: list[_Row] = []
    line = matrix.line
    for text in matrix.text.replace("[", " ").replace("]", " ").split("\n"):
        for part in text.split(";"):
            if cells := _tidy(part).replace(",", " ").split():
                rows.append(_Row(f"{path}: line {line}", cells))
                if len(cells) != len(rows[0].cells):
                    raise InputError(
                        f"{path}: line {line}: {len(cells)} columns, "
                        f"but the table's first row has {len(rows[0].cells)}"
                    )
        line += 1 + _breaks(text)
    return rows


def _tidy(code: str) -> str:
    """Leave only the spaces that part cells: ``1 - 2`` is one cell, and ``1 -2`` is two."""
    spaced = " ".join(code.split()).replace(", ", ",")
    return _SPACED_OPERATOR.sub(lambda match: match[0].strip(), spaced)


def _breaks(code: str) -> int:
    return code.count("\n") + code.count(_CONTINUED)
