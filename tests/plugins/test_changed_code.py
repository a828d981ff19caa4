"""Rows never come from other code than their folder says."""

import importlib
import sys
from pathlib import Path

import pytest

import ensemble
from ensemble import InputError, RunError

MINE = """
import functools, threading
import networkx as nx
import my_helper

def model(degrees, seed):
    return nx.circulant_graph(len(degrees), range(1, 1 + my_helper.STEPS + 0))
"""


@pytest.fixture
def mine(_scratch_folder, monkeypatch, request):
    Path("mine.py").write_text(MINE)
    Path("my_helper.py").write_text("STEPS = 1\n")
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget(folder):
        sys.dont_write_bytecode = True
        sys.path.insert(0, folder)
        for name in ("mine", "my_helper"):
            sys.modules.pop(name, None)

    if "one_worker" in request.fixturenames:
        request.getfixturevalue("one_worker").run(forget, str(Path.cwd()))
    yield
    forget(str(Path.cwd()))


def edit(name, old, new):
    Path(name).write_text(Path(name).read_text().replace(old, new))


def edges(client, model, out, runs=2):
    job = ensemble.Job(runs=runs, models=[model], system=["ieee30"])
    ensemble.run(job, out, client=client, report=False)
    return set(ensemble.load(out).edges)


@pytest.mark.slow
def test_workers_that_are_kept_open_run_the_function_as_the_client_has_it(mine, one_worker):
    module = importlib.import_module("mine")
    assert edges(one_worker, module.model, "first") == {30}
    edit("mine.py", "+ 0", "+ 1")
    assert edges(one_worker, module.model, "not reloaded") == {30}
    importlib.reload(module)
    assert edges(one_worker, module.model, "reloaded") == {60}
    with pytest.raises(InputError, match="its code"):
        edges(one_worker, module.model, "not reloaded", runs=3)
    module.my_helper.STEPS = 2
    assert edges(one_worker, module.model, "set by hand") == {90}


@pytest.mark.slow
def test_a_function_that_is_named_follows_the_files_beside_it(mine, one_worker):
    assert edges(one_worker, "mine:model", "first") == {30}
    edit("my_helper.py", "1", "3")
    assert edges(one_worker, "mine:model", "second") == {90}
    with pytest.raises(InputError, match=r"my_helper\.STEPS has changed"):
        edges(one_worker, "mine:model", "first", runs=3)


@pytest.mark.slow
def test_old_code_that_cannot_be_replaced_on_a_worker_stops_the_run(mine, one_worker):
    edit("mine.py", "def model", "LOCK = threading.Lock()\ndef model")
    edit("mine.py", "    return", "    with LOCK: return")
    module = importlib.import_module("mine")
    assert edges(one_worker, module.model, "first") == {30}
    edit("mine.py", "+ 0", "+ 1")
    with pytest.raises(RunError, match='another version of model "model"'):
        edges(one_worker, importlib.reload(module).model, "second")
    assert ensemble.load("second").empty


def typed(text, scope=None):
    """Run a notebook's cell, and return its model."""
    scope = {"__name__": "__main__"} if scope is None else scope
    exec(f"import functools, networkx as nx, numpy as np, pandas as pd, types\n{text}", scope)
    return scope["model"]


def cell(setup, steps):
    graph = f"nx.circulant_graph(len(d), range(1, 1 + {steps}))"
    return f"{setup}\ndef model(d, seed):\n    return {graph}"


CHANGES = {
    "global": cell("K = #", "K"),
    "comprehension": cell("", "[# for _ in d][0]"),
    "global in a comprehension": cell("K = #", "[K for _ in d][0]"),
    "set in an inner function": cell("", "(lambda: 1 + (2 in {#, 7, 9}))()"),
    "helper": cell("def k(): return #", "k()"),
    "helper's keyword": cell("def k(*, n=#): return n", "k()"),
    "wrapped helper": cell("K = #\nk = np.vectorize(lambda _: K)", "int(k(0))"),
    "table": cell("P = {'k': [#]}", "P['k'][0]"),
    "array": cell("A = np.full(2000, 1); A[1000] = #", "int(A[1000])"),
    "data frame": cell("T = pd.DataFrame({'k': [#]})", "int(T.k[0])"),
    "graph": cell("G = nx.path_graph(# + 1)", "len(G.edges)"),
    "namespace": cell("P = types.SimpleNamespace(k=#)", "P.k"),
    "class": cell("class P:\n    k = #", "P.k"),
    "method": cell("class P:\n    def k(self): return #\np = P()", "p.k()"),
    "closure": cell("k = (lambda n: lambda: n)(#)", "k()"),
}


@pytest.mark.slow_except("global", "helper", "table", "array")
@pytest.mark.parametrize("change", CHANGES)
def test_a_notebook_cannot_put_two_versions_under_one_name(client, change):
    first, second = (CHANGES[change].replace("#", number) for number in "12")
    assert edges(client, typed(first), "out") == {30}
    assert edges(client, typed(f"# a comment\n\n{first}"), "out", runs=3) == {30}
    with pytest.raises(InputError, match='model "model"'):
        edges(client, typed(second), "out", runs=4)
    assert len(ensemble.load("out")) == 3


def test_a_cache_that_fills_is_no_change(client):
    setup = (
        "SEEN, CALLS = {}, []\ndef k(n):\n    CALLS.append(n)\n    SEEN[n] = 1\n    return SEEN[n]"
    )
    model = typed(cell(setup, "k(len(d))"))
    edges(client, model, "out")
    model(range(9), 0)
    assert edges(client, model, "out", runs=3) == {30}


def test_a_stated_version_decides_alone(client):
    text = cell("K = #", "K") + "\nmodel.version = 1"
    edges(client, typed(text.replace("#", "1")), "out")
    assert edges(client, typed(text.replace("#", "2")), "out", runs=3) == {30, 60}


def test_comments_and_layout_in_a_file_are_no_change(mine, client):
    edges(client, "mine:model", "out")
    edit("mine.py", "(len(degrees), ", "(  # a ring\n        len(degrees),\n        ")
    assert edges(client, "mine:model", "out", runs=3) == {30}
