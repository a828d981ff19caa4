"""Imports point one way, as docs/architecture.md says."""

import ast
import re

import pytest

import ensemble
from tests.helpers import ROOT

LAYERS = [
    "__main__",
    "cli",
    "api",
    "reporting",
    "analysis",
    "engine",
    "store",
    "job",
    "plugins",
    "formats",
    "failures",
    "models",
    "degrees",
    "metrics",
    "grid",
    "kernels",
    "base",
    "__init__",
]
LEVEL = {name: level for level, name in enumerate(reversed(LAYERS))}
FILES = sorted((ROOT / "ensemble").rglob("*.py"))


def imports():
    for path in FILES:
        package = path.relative_to(ROOT / "ensemble").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from ((package, [*node.module.split("."), a.name]) for a in node.names)
            elif isinstance(node, ast.Import):
                yield from ((package, alias.name.split(".")) for alias in node.names)


def own_imports():
    """Pair each package with those that it uses, leaving out the public names."""
    ours = ((user, used[1]) for user, used in imports() if used[0] == "ensemble" and used[1:])
    return {(user, used) for user, used in ours if used not in [*ensemble.__all__, "__version__"]}


def test_a_package_imports_only_from_lower_layers():
    assert {(a, b) for a, b in own_imports() if LEVEL[a] < LEVEL[b]} == set()


@pytest.mark.parametrize(
    ("folder", "banned"),
    [
        ("tests", "benchmarks"),
        ("benchmarks", "tests"),
        ("support", "tests|benchmarks"),
        ("ensemble", "tests|benchmarks|support"),
    ],
)
def test_tests_and_benchmarks_share_code_only_through_support(folder, banned):
    statement = re.compile(rf"^\s*(from|import) ({banned})\b", re.M)
    files = list((ROOT / folder).rglob("*.py"))
    assert files
    assert [path for path in files if statement.search(path.read_text("utf-8"))] == []


def test_the_commands_reach_nothing_below_the_api():
    assert {b for a, b in own_imports() if a == "cli"} == {"api", "cli"}


def test_each_command_makes_one_call_into_the_api():
    trees = (ast.parse(path.read_text("utf-8")) for path in (ROOT / "ensemble/cli").glob("*.py"))
    sources = [ast.unparse(node) for tree in trees for node in tree.body]
    commands = [source for source in sources if source.startswith("@commands.command")]
    assert len(commands) >= 10
    for command in commands:
        assert len(re.findall(r"\b(?:ensemble|folders)\.\w+\(", command)) == 1, command


def test_every_file_has_a_package():
    assert list((ROOT / "ensemble").glob("[!_]*.py")) == []


def test_the_core_knows_nothing_of_dask_or_tables_and_nothing_needs_a_peer():
    used = {(user, module[0]) for user, module in imports()}
    heavy = {"dask", "distributed", "pandas", "pyarrow", "fsspec", "matplotlib"}
    assert {(a, b) for a, b in used if b in heavy and LEVEL[a] <= LEVEL["failures"]} == set()
    assert {b for _, b in used} & {"igraph", "networkit", "rustworkx"} == set()


def test_every_public_name_exists_and_is_documented():
    assert len(ensemble.__all__) > 10
    assert [name for name in ensemble.__all__ if not getattr(ensemble, name).__doc__] == []
