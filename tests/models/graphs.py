"""Look at what a model built."""

from collections import Counter

import igraph
import numpy as np

from ensemble.models.model_table import MODELS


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
