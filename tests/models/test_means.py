"""Means at the paper's sizes, against those of an independent transcription of its algorithms."""

import igraph
import numpy as np
import pytest
from scipy.sparse import csc_array
from scipy.sparse.linalg import eigsh

from ensemble.degrees.reference import Reference
from ensemble.degrees.sampling import DegreeSampler
from support.graphs import build

EDGES = {30: 35, 118: 130, 300: 312}


def spectral_gap(graph):
    laplacian = csc_array(np.array(graph.laplacian(normalized="symmetric")))
    start = np.random.default_rng(1).random(laplacian.shape[0])
    return eigsh(laplacian, k=2, sigma=-1e-3, v0=start, return_eigenvectors=False).max()


MEASURES = {
    "diameter": igraph.Graph.diameter,
    "clustering": lambda graph: graph.transitivity_avglocal_undirected("zero"),
    "assortativity": igraph.Graph.assortativity_degree,
    "spectral_gap": spectral_gap,
    "simple": igraph.Graph.is_simple,
    "connected": igraph.Graph.is_connected,
    "density": lambda graph: graph.ecount() / graph.vcount(),
}


def boyaci(*means):
    names = ("diameter", "clustering", "assortativity", "spectral_gap")
    return dict(zip(names, means, strict=True))


# The expected means are text, so that their last digit tells how they were rounded.
@pytest.mark.slow_except("*-30-*")
@pytest.mark.parametrize(
    ("model", "nodes", "their_graphs", "means"),
    [
        ("boyaci", 30, 1500, boyaci("7.40", "0.041", "-0.244", "0.078")),
        ("boyaci", 118, 800, boyaci("13.12", "0.0045", "-0.184", "0.0202")),
        ("boyaci", 300, 400, boyaci("20.03", "0.0006", "-0.172", "0.0056")),
        ("boyaci", 343, 400, boyaci("19.45", "0.0006", "-0.180", "0.0057")),
        ("havel_hakimi", 30, 200, {"clustering": "0.40", "assortativity": "0.49"}),
        ("havel_hakimi", 118, 200, {"clustering": "0.44", "assortativity": "0.82"}),
        ("havel_hakimi", 300, 200, {"clustering": "0.45", "assortativity": "0.92"}),
        ("configuration", 30, 200, {"simple": "0.02", "connected": "0.17"}),
        ("configuration", 118, 200, {"simple": "0.06", "connected": "0.00"}),
        ("configuration", 300, 200, {"simple": "0.11", "connected": "0.00"}),
        ("chung_lu", 30, 200, {"density": "1.11"}),
        ("chung_lu", 118, 200, {"density": "1.08"}),
        ("chung_lu", 300, 200, {"density": "1.03"}),
    ],
)
def test_means_agree_within_sampling_error(model, nodes, their_graphs, means):
    paper, runs = Reference.paper(), 400
    if nodes == paper.nodes:
        rows = [paper.degrees] * runs
    else:
        rows = DegreeSampler(nodes, EDGES[nodes], 10, paper).draw(runs + np.arange(runs))
    graphs = [
        igraph.Graph(nodes, build(model, row, seed).edges.tolist()) for seed, row in enumerate(rows)
    ]
    for name, mean in means.items():
        measured = graphs[:60] if name == "spectral_gap" and nodes > 30 else graphs
        values = np.array([MEASURES[name](graph) for graph in measured], dtype=float)
        error = values.std(ddof=1) * np.sqrt(1 / len(values) + 1 / their_graphs)
        rounding = 0.5 * 10.0 ** -len(mean.partition(".")[2])
        assert values.mean() == pytest.approx(float(mean), abs=3 * error + rounding), name
