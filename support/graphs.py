"""Look at what a model built."""

from collections import Counter

import igraph
import numpy as np

from ensemble.metrics.layer import Layer
from ensemble.metrics.layer_metrics import along_grid, longest_link, wire_length
from ensemble.metrics.measuring import measure_one
from ensemble.models.model_table import MODELS
from ensemble.models.spatial import spatial


def build(model, degrees, seed=0):
    return MODELS[model].function(np.array(degrees, dtype=np.int64), seed)


def canonical(edges):
    """The labelled graph, whatever the order and direction of its edges."""
    return tuple(sorted((u, v) if u < v else (v, u) for u, v in edges))


def tally(model, degrees, graphs):
    return Counter(canonical(build(model, degrees, seed).edges.tolist()) for seed in range(graphs))


def assert_realises(edges, degrees, *, simple=True, connected=True):
    graph = igraph.Graph(len(degrees), edges.tolist())
    assert graph.degree() == list(degrees)
    assert graph.is_simple() or not simple
    assert graph.is_connected() or not connected


def chain_samples(sites, degrees, sweeps, seeds):
    """Return each metric's values on the spatial model's graphs after this many sweeps."""

    def row(edges):
        lengths = {
            f.__name__: f(Layer(sites, edges)) for f in (wire_length, longest_link, along_grid)
        }
        return measure_one(len(sites), edges).as_dict() | lengths

    rows = [row(spatial(degrees, seed, sites, sweeps=sweeps).edges) for seed in seeds]
    names = ["diameter", "avg_path", "clustering", "assortativity", "spectral_gap", "bridges"]
    return {
        name: [r[name] for r in rows]
        for name in [*names, "wire_length", "longest_link", "along_grid"]
    }
