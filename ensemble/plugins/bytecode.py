"""Read a function's compiled code, which unlike its file cannot change once it is loaded."""

import ast
import dis
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType

_LOADS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF"}
_MUTATORS = {"add", "append", "extend", "setdefault"}


class Usage:
    """The names that a function uses, also in its comprehensions and inner functions."""

    def __init__(self, code: CodeType) -> None:
        self.names = {name for inner in _nested(code) for name in inner.co_names}
        self.globals: set[str] = set()
        self.imports: list[str] = []
        self.assigned: set[str] = set()
        self.grown: set[str] = set()
        """The outer variables that it adds items to."""
        for inner in _nested(code):
            self._scan(
                [step for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]
            )

    def _scan(self, steps: list[dis.Instruction]) -> None:
        # In `cache[key] = value`, loading `cache` and storing the item begin at one column.
        loaded_at = {}
        for index, step in enumerate(steps):
            place = step.positions and (step.positions.lineno, step.positions.col_offset)
            if step.opname in _LOADS:
                loaded_at[place] = step.argval
                if step.opname != "LOAD_DEREF":
                    self.globals.add(step.argval)
                if (
                    steps[index + 1].opname in ("LOAD_ATTR", "LOAD_METHOD")
                    and steps[index + 1].argval in _MUTATORS
                ):
                    self.grown.add(step.argval)
            elif step.opname in ("STORE_GLOBAL", "STORE_DEREF"):
                self.assigned.add(step.argval)
            elif step.opname == "STORE_SUBSCR" and place in loaded_at and None not in (place or ()):
                self.grown.add(loaded_at[place])
            elif step.opname == "IMPORT_NAME":
                self.imports.append("." * steps[index - 2].argval + step.argval)


def source_of(code: CodeType) -> str | None:
    """Return a function's text without comments or layout, if that text is what was compiled."""
    linecache.checkcache(code.co_filename)
    try:
        tree, compiled = _parsed("".join(linecache.getlines(code.co_filename)))
    except (SyntaxError, ValueError):
        return None
    found = [node for node in ast.walk(tree) if _start(node) == (code.co_name, code.co_firstlineno)]
    return ast.unparse(found[0]) if len(found) == 1 and code in compiled else None


def instructions_of(code: object) -> object:
    """Return what compiled code does, without its place. It differs between versions of Python."""
    if isinstance(code, frozenset):
        return sorted(map(repr, code))
    if not isinstance(code, CodeType):
        return code
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_argcount
    return code.co_code, code.co_exceptiontable, names, list(map(instructions_of, code.co_consts))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@lru_cache(8)
def _parsed(text: str) -> tuple[ast.Module, list[CodeType]]:
    with warnings.catch_warnings(action="ignore"):  # the user has seen these once
        tree = ast.parse(text)
        return tree, list(_nested(compile(tree, "", "exec", dont_inherit=True)))


def _start(node: ast.AST) -> tuple[str, int] | None:
    if isinstance(node, ast.FunctionDef):
        return node.name, min([node.lineno, *(part.lineno for part in node.decorator_list)])
    return ("<lambda>", node.lineno) if isinstance(node, ast.Lambda) else None
