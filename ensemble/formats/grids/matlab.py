"""Take MATLAB code apart as text, and work out its plain arithmetic, without running it."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ensemble.base.arguments import MAX_NODES
from ensemble.formats.files import error_at
from ensemble.formats.grids.ppc import MatrixRow
from ensemble.kernels import FloatArray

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
_TOKEN = re.compile(
    r"(?:[0-9]+(?:\.(?![*/^])[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[A-Za-z]\w*(?:\.\w+)*|\.[*/^]|\S"
)
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_FUNCTIONS = {
    **{name: getattr(np, name) for name in ("sqrt", "abs", "exp", "log", "sin", "cos", "tan")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
}
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf}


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


class NotPlainError(Exception):
    """The code is more than plain arithmetic on what is known."""


class Variables(dict[str, FloatArray]):
    """The variables whose values are known, each as a matrix."""

    def evaluate(self, text: str) -> FloatArray:
        parser = _Parser(text, self)
        try:
            with np.errstate(all="ignore"):
                value = parser.sum()
        except (RecursionError, ValueError):
            raise NotPlainError from None
        parser.expect("")
        return value

    def assign(self, target: str, text: str) -> None:
        """Work out ``name = text`` or ``name(rows, columns) = text``."""
        value, parser = self.evaluate(text), _Parser(target, self)
        name = parser.take()
        if not parser.token:
            self[name] = value.copy()
            return
        parser.expect("(")
        try:
            cells = parser.subscripts(name)
        except (RecursionError, ValueError):
            raise NotPlainError from None
        parser.expect("")
        shape = self[name][cells].shape
        if value.shape not in (shape, (1, 1)) and not (1 in shape and value.shape[::-1] == shape):
            raise NotPlainError
        self[name][cells] = value if value.size == 1 else value.reshape(shape)


class _Parser:
    """Each method reads one level of MATLAB's precedence, and returns its value."""

    def __init__(self, text: str, variables: Variables) -> None:
        self.tokens, self.token, self.variables = _TOKEN.finditer(text), "", variables
        self.end: int | None = None  # what `end` stands for in a subscript
        self.take()

    def take(self) -> str:
        taken, self.token = self.token, next(self.tokens, [""])[0]
        return taken

    def expect(self, token: str) -> None:
        if self.take() != token:
            raise NotPlainError

    def chain(self, operators: str, operand: Callable[[], FloatArray]) -> FloatArray:
        value = operand()
        while self.token in operators.split():
            operator, other = self.take(), operand()
            scalar = {
                "*": 1 in (value.size, other.size),
                "/": other.size == 1,
                "^": value.size == other.size == 1,
            }
            shape = np.broadcast_shapes(value.shape, other.shape)
            if not scalar.get(operator, True) or shape not in (value.shape, other.shape):
                raise NotPlainError  # matrix algebra
            value = _OPERATORS[operator[-1]](value, other)
        return value

    def sum(self) -> FloatArray:
        return self.chain("+ -", lambda: self.chain("* / .* ./", lambda: self.signed(self.power)))

    def power(self) -> FloatArray:
        return self.chain("^ .^", lambda: self.signed(self.atom))

    def signed(self, operand: Callable[[], FloatArray]) -> FloatArray:
        if self.token in ("+", "-"):
            return (-1 if self.take() == "-" else 1) * self.signed(operand)
        return operand()

    def atom(self) -> FloatArray:
        token = self.take()
        if token == "[":  # a row of numbers, names and ranges
            parts = []
            while self.token != "]":
                parts.append(self.range(lambda: self.named(self.take())))
                if self.token == ",":
                    self.take()
            self.take()
            if sum(part.size for part in parts) > MAX_NODES:
                raise NotPlainError
            return np.hstack(parts)
        if token in self.variables and self.token == "(":
            self.take()
            return np.asarray(self.variables[token][self.subscripts(token)])
        if token in _FUNCTIONS and token not in self.variables:
            self.expect("(")
        elif token != "(":
            return self.named(token)
        value = self.sum()
        self.expect(")")
        return np.asarray(_FUNCTIONS[token](value)) if token in _FUNCTIONS else value

    def named(self, token: str) -> FloatArray:
        if token in self.variables:
            return self.variables[token]
        value = (_CONSTANTS | {"end": self.end}).get(token)
        if value is None and not re.match(r"\.?[0-9]", token):
            raise NotPlainError
        return np.array([[token if value is None else value]], float)

    def range(self, operand: Callable[[], FloatArray]) -> FloatArray:
        first = operand()
        if self.token != ":":
            return first
        self.take()
        low, high = first.item(), operand().item()
        if self.token == ":" or not 0 <= high - low < MAX_NODES:
            raise NotPlainError
        return low + np.arange(int(high - low) + 1.0)[None]

    def subscripts(self, name: str) -> tuple[Any, ...]:
        """Read the rows and columns after an opening bracket, which must lie within the matrix."""
        if name not in self.variables:
            raise NotPlainError
        chosen, outer = [], self.end
        for size, closing in zip(self.variables[name].shape, ",)", strict=True):
            self.end = size
            is_all = self.token == ":" and self.take()
            numbers = np.arange(1, size + 1) if is_all else self.range(self.sum).ravel()
            if len(numbers) > size or not np.isin(numbers, np.arange(1, size + 1)).all():
                raise NotPlainError
            chosen.append(numbers.astype(np.int64) - 1)
            self.expect(closing)
        self.end = outer
        return np.ix_(*chosen)
