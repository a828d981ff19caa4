"""Private parts of other libraries are used in `internals.py` alone, and each has a fallback."""

import ast
import re
from collections import namedtuple
from types import SimpleNamespace

import networkx as nx
import pytest

import ensemble
from ensemble.base import internals
from ensemble.metrics.conversion import edge_array
from tests.helpers import ROOT

SOURCES = {path: ast.parse(path.read_text("utf-8")) for path in (ROOT / "ensemble").rglob("*.py")}
PUBLIC = {"_exit", *dir(namedtuple("Any", ""))}
PANDAPOWER = {"_pd2ppc_lookups", "_ppc"}
"""pandapower documents no other way from its buses to the rows of its matrices."""
UNDOCUMENTED = re.compile(
    r".*\._|numba\.core\.(?!cgutils|event|errors)|(distributed|dask)\.utils"
    r"|multiprocessing\.(spawn|resource_tracker|reduction|util)"
)


def defined_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.ClassDef):
            yield from (each.target.id for each in node.body if isinstance(each, ast.AnnAssign))
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("self", "cls"):
            yield node.attr


def private_uses(tree, ours=frozenset()):
    for node in ast.walk(tree):
        name = ""
        if isinstance(node, ast.Attribute):
            name = node.attr
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            name = str(getattr(node.args[1], "value", ""))
        elif isinstance(node, ast.Import | ast.ImportFrom):
            parent = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            paths = (parent + alias.name for alias in node.names)
            yield from (p for p in paths if UNDOCUMENTED.match(p) and not p.startswith("ensemble"))
        if re.match("_[a-z]", name) and name not in {*ours, *PUBLIC, *PANDAPOWER}:
            yield name


@pytest.mark.parametrize(
    "use", ["graph._adj", "hasattr(files, '_cat')", "from multiprocessing import spawn"]
)
def test_the_search_finds_a_private_use(use):
    assert list(private_uses(ast.parse(use)))


def test_private_parts_are_used_in_one_place():
    others = {path: tree for path, tree in SOURCES.items() if path.name != "internals.py"}
    ours = {name for tree in others.values() for name in defined_names(tree)}
    assert [(p.name, use) for p, tree in others.items() for use in private_uses(tree, ours)] == []


def test_a_graph_is_read_without_its_private_dictionaries(monkeypatch):
    graph = nx.gnm_random_graph(20, 40, seed=1)
    public = SimpleNamespace(adj=graph.adj)
    found = internals.neighbours_by_node(public)
    monkeypatch.setattr("ensemble.metrics.conversion.neighbours_by_node", lambda _: found)
    assert list(map(tuple, edge_array(graph)[1])) == list(graph.edges)


def test_a_cluster_that_does_not_tell_is_shown_the_backlog(client):
    assert internals.may_grow(object())
    assert not internals.may_grow(client.cluster)


def test_local_workers_are_threads_if_processes_would_run_the_script_again(run, monkeypatch):
    monkeypatch.setattr(internals, "_spawn_module", SimpleNamespace)
    run("expected", runs=3, models=["boyaci"])
    job = ensemble.Job(runs=3, models=["boyaci"], system=["ieee30"])
    ensemble.run(job, "out", workers=2, report=False)
    assert ensemble.load("out").equals(ensemble.load("expected"))
