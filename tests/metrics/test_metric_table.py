"""A metric is one function and one line. All else follows from the line."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ensemble
from ensemble.base.arguments import whole_number
from ensemble.metrics import metric_table
from ensemble.metrics.metric_table import METRICS, PAPER_METRICS, Metric


def hubs(nodes, edges, degree):
    return np.mean(np.bincount(edges.ravel(), minlength=nodes) >= degree)


def resolve_hubs_options(*, degree=3):
    return {"degree": whole_number("degree", degree, 1, 100)}


def own_hubs(graph, degree=3):
    return np.mean([d >= degree for _, d in graph.degree])


@pytest.fixture
def added(monkeypatch):
    line = Metric(
        "hubs",
        "Hubs",
        hubs,
        options=("degree",),
        resolve_options=resolve_hubs_options,
        size_free=True,
        fitted=True,
    )
    monkeypatch.setitem(metric_table.FITTED_METRICS, "hubs", line)  # which is made on import
    monkeypatch.setitem(metric_table.EXTRA_METRICS, "hubs", line)


def test_the_papers_metrics_are_in_the_table():
    assert set(PAPER_METRICS) < set(METRICS)


def test_a_line_takes_options_as_a_users_function_does_and_reaches_the_report(added, run):
    nx.write_gml(nx.wheel_graph(9), "real.gml")
    entries = [
        "hubs",
        {"name": "large", "metric": "Hubs", "Degree": 5},
        {"name": "own", "metric": own_hubs, "degree": 5},
    ]
    run(extra_metrics=entries, reference="real.gml", models=["boyaci"])
    row = ensemble.load("out").iloc[4]
    graph = ensemble.replay("out", system="ieee30", model="boyaci", run=4)
    assert (row.hubs, row.large, row.own) == (own_hubs(graph), *[own_hubs(graph, 5)] * 2)
    assert row.hubs != row.large
    assert pd.read_parquet("out/summary.parquet").set_index("metric").reference["hubs"] == 1
    assert ensemble.figures("out")["hubs"].texts[0].get_text() == "Hubs"


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"metric": "hubs", "degre": 4}, 'metric "hubs": unknown key "degre"; did you mean'),
        ({"metric": "hubs", "degree": 0}, 'metric "hubs": degree must be at least 1'),
        ({"metric": own_hubs, "size": 1}, "unexpected keyword argument 'size'"),
        ({"metric": own_hubs, "name": "max_betweenness"}, "another name"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(added, run, entry, cause):
    with pytest.raises(ensemble.InputError, match=cause):
        run(extra_metrics=[entry])
    assert not Path("out").exists()


@pytest.mark.parametrize("metric", ["hubs", own_hubs])
def test_a_folder_refuses_other_options_under_one_name(added, run, metric):
    run(extra_metrics=[{"metric": metric, "degree": 3}])
    with pytest.raises(ensemble.InputError, match=r"options\.degree is 3 in this folder, but 4"):
        run(extra_metrics=[{"metric": metric, "degree": 4}])
