"""The study as a plain batched Dask script, with networkx or with igraph + SciPy.

Each script draws degrees, makes one graph of each model, measures the paper's five metrics, and
writes a Parquet part for each batch. Neither library has the paper's own model, so each uses its
quickest way to a connected graph in its place.
"""

import random
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd

from benchmarks.speed.peers import igraph_metrics, networkx_metrics

MODELS = ["configuration", "havel_hakimi", "chung_lu", "horvat_modes", "boyaci"]


def draw_degrees(system, law, rng):
    if system.degrees is not None:
        return system.degrees
    values = np.arange(1, len(law) + 1)
    while True:
        counts = rng.multinomial(system.nodes, law, size=500)
        for row in counts[counts @ values == 2 * system.edges]:
            degrees = rng.permutation(np.repeat(values, row)).tolist()
            if igraph.is_graphical(degrees):
                return degrees


def with_igraph(model, degrees):
    makers = {
        "configuration": lambda: igraph.Graph.Degree_Sequence(degrees, method="configuration"),
        "havel_hakimi": lambda: igraph.Graph.Realize_Degree_Sequence(degrees, method="largest"),
        "chung_lu": lambda: igraph.Graph.Chung_Lu(degrees, loops=False),
        "horvat_modes": lambda: igraph.Graph.Realize_Degree_Sequence(degrees, method="smallest"),
    }
    return igraph_metrics(makers.get(model, makers["horvat_modes"])())


def with_networkx(model, degrees):
    makers = {
        "configuration": lambda: nx.Graph(nx.configuration_model(degrees)),
        "havel_hakimi": lambda: nx.havel_hakimi_graph(degrees),
        "chung_lu": lambda: nx.expected_degree_graph(degrees, selfloops=False),
    }
    return networkx_metrics(makers.get(model, lambda: _connected(degrees))())


def _connected(degrees):
    """Horvát and Modes' construction, which networkx lacks."""
    graph, free = nx.empty_graph(len(degrees)), dict(enumerate(degrees))
    while free:
        node, *others = sorted(free, key=free.get)
        for other in others[len(others) - free.pop(node) :]:
            graph.add_edge(node, other)
            free[other] -= 1
            if not free[other]:
                del free[other]
    return graph


def batch(library, system, law, model, runs, folder):
    rng = np.random.default_rng(runs.start)
    random.seed(runs.start)
    igraph.set_random_number_generator(None)  # or it calls back into Python for every number
    rows = [library(model, draw_degrees(system, law, rng)) for _ in runs]
    table = pd.DataFrame(rows).rename(columns=str)
    table.to_parquet(Path(folder, f"{system.nodes}-{model}-{runs.start}.parquet"))
    return len(rows)
