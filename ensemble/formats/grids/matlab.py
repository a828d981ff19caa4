"""Take MATLAB code apart as text, without running it."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ensemble.base.errors import InputError
from ensemble.formats.files import error_at, excerpt
from ensemble.formats.grids.ppc import MatrixRow

# Stands for a line break after "...", which counts as a line but ends nothing.
_CONTINUED = "\r"
_NOT_CODE = re.compile(
    r"""^[ \t]*%\{[ \t]*$ (?s:.*?) (?:^[ \t]*%\}[ \t]*$|\Z)
    | [%\#].*
    | (?P<continuation>\.\.\..*\n)
    | (?P<string>(?<![\w\])}.'])'(?:[^'\n]|'')*+' | "[^"\n]*")""",
    re.MULTILINE | re.VERBOSE,
)
_SPACED_OPERATOR = re.compile(r" ?([*/^]) ?| ?([-+]) |(\() | (\))")
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


class Statement(NamedTuple):
    line: int
    text: str


def without_comments(text: str) -> str:
    """Drop comments and empty the strings, but keep the count of lines."""
    return _NOT_CODE.sub(_placeholder, text)


def _placeholder(match: re.Match[str]) -> str:
    if match["continuation"]:
        return _CONTINUED
    return "''" if match["string"] else "\n" * match[0].count("\n")


def statements(code: str, path: Path) -> Iterator[Statement]:
    """Split at the semicolons, commas and line ends that are outside all brackets."""
    line, start, depth = 1, 0, 0
    for mark in re.finditer(r"[][(){};,\n]", code + "\n"):
        if mark[0] in "[({":
            depth += 1
        elif mark[0] in "])}":
            depth -= 1
            if depth < 0:
                line += count_line_breaks(code[start : mark.start()])
                raise error_at(path, line, f'"{mark[0]}" closes nothing')
        elif depth == 0:
            if statement := code[start : mark.start()].strip():
                yield Statement(line, statement)
            line += count_line_breaks(code[start : mark.end()])
            start = mark.end()
    if depth:
        raise error_at(path, line, "a bracket is never closed; is the file cut short?")


def matrix_rows(matrix: Statement, path: Path) -> list[MatrixRow]:
    rows: list[MatrixRow] = []
    line = matrix.line
    for text in matrix.text.replace("[", " ").replace("]", " ").split("\n"):
        for part in text.split(";"):
            if cells := normalize_spaces(part).replace(",", " ").split():
                rows.append((f"{path}: line {line}", cells))
                if len(cells) != len(rows[0][1]):
                    cause = f"but the table's first row has {len(rows[0][1])}"
                    raise error_at(path, line, f"{len(cells)} columns, {cause}")
        line += 1 + count_line_breaks(text)
    return rows


def normalize_spaces(code: str) -> str:
    """Leave only the spaces that part cells: ``1 - 2`` is one cell, and ``1 -2`` is two."""
    spaced = " ".join(code.split()).replace(", ", ",")
    return _SPACED_OPERATOR.sub(lambda match: match[0].strip(), spaced)


def count_line_breaks(code: str) -> int:
    return code.count("\n") + code.count(_CONTINUED)


def evaluate(text: str, where: str) -> float:
    """Read a number, or plain arithmetic such as ``50/sqrt(3)``."""

    def value(node: Any) -> float:
        match node:
            case ast.Constant(int() | float() as number):
                return float(number)
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[type(sign)](value(operand))
            case ast.BinOp(left, sign, right):
                return _OPERATORS[type(sign)](value(left), value(right))
            case ast.Call(ast.Name("sqrt"), [operand]):
                return math.sqrt(value(operand))
        raise ValueError

    with suppress(ValueError):
        return float(text)
    if text.count("^") < 2:  # MATLAB takes powers from the left
        with suppress(ArithmeticError, KeyError, RecursionError, SyntaxError, ValueError):
            return value(ast.parse(text.strip().replace("^", "**"), mode="eval").body)
    raise InputError(f"{where}: {excerpt(text)} is not a number")
