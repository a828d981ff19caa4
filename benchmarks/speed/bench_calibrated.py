"""How often calibrated meets its default targets, and what a graph costs."""

import logging
import time
from collections import Counter

import igraph
import networkx as nx

import ensemble
from benchmarks.measuring import print_table
from benchmarks.speed.peers import igraph_metrics, networkx_metrics
from ensemble.base.paper import SIZES
from ensemble.metrics.metric_table import PAPER_METRICS
from ensemble.models.calibrated import calibrated, missed, resolve_search_options
from ensemble.models.calibrated.bounds import screen_targets
from ensemble.models.calibrated.targets import as_targets
from support.graphs import canonical

PAPER = ensemble.Reference.paper()
RUNS = 1000
DRAWN = [*((*size, RUNS) for size in SIZES.values()), (2000, None, 200), (10_000, None, 100)]


def timed(function, arguments):
    """Return the results, and the milliseconds that each took."""
    function(arguments[0])
    began = time.process_time()
    results = [function(argument) for argument in arguments]
    return results, 1e3 * (time.process_time() - began) / len(results)


def on_the_references_degrees():
    degrees = PAPER.degrees
    settings = resolve_search_options(degrees, PAPER)
    graphs, ours = timed(lambda seed: calibrated(degrees, seed, **settings).edges, range(RUNS))
    _, peer = timed(igraph_metrics, [igraph.Graph(edges.tolist()) for edges in graphs[:200]])

    graphs = [canonical(edges.tolist()) for edges in graphs]
    measured = (
        dict(zip(PAPER_METRICS, networkx_metrics(nx.Graph(g)), strict=True)) for g in graphs
    )
    met = sum(not missed(settings, values) for values in measured)
    holders = Counter(edge for graph in graphs for edge in graph).values()
    shared = sum(count * (count - 1) for count in holders) / (RUNS * (RUNS - 1) * PAPER.edges)
    print_table(
        [f"{RUNS:,} graphs on the reference's degrees", "Result"],
        [
            ["Meet all five targets, by networkx", f"{met / RUNS:.1%}"],
            ["Different graphs", f"{len(set(graphs)):,}"],
            ["Edges that two share, on average", f"{shared:.2%}"],
            ["One graph, ms", f"{ours:.1f}"],
            ["Measuring one with igraph + SciPy, ms", f"{peer:.1f}"],
            ["Cost of a graph, in such measurements", f"{ours / peer:.1f}"],
        ],
    )


def on_drawn_degrees(nodes, edges, runs):
    drawn = [ensemble.sample_degrees(nodes=nodes, edges=edges, seed=seed) for seed in range(runs)]
    settings = resolve_search_options(drawn[0], PAPER)
    graphs, cost = timed(lambda seed: calibrated(drawn[seed], seed, **settings).edges, range(runs))
    met = 0
    for graph in (igraph.Graph(edges.tolist()) for edges in graphs):
        values = {
            "clustering": graph.transitivity_avglocal_undirected(mode="zero"),
            "assortativity": graph.assortativity_degree(directed=False),
        }
        met += not missed(settings, values)
    targets = as_targets(settings["targets"], settings["tolerances"])
    impossible = sum(bool(screen_targets(degrees, targets).impossible) for degrees in drawn)
    return f"{nodes:,}", f"{runs:,}", f"{met / runs:.1%}", f"{impossible / runs:.1%}", f"{cost:.2f}"


def main():
    logging.getLogger("ensemble.models").setLevel(logging.ERROR)
    on_the_references_degrees()
    print_table(
        ["Nodes, drawn degrees", "Graphs", "On target, by igraph", "Impossible", "One graph, ms"],
        (on_drawn_degrees(*size) for size in DRAWN),
    )


if __name__ == "__main__":
    main()
