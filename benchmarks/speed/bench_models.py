"""Time the models beside other libraries, on the same degrees and one core.

Each side starts from the degrees in the form that it likes best, prepared before its clock starts,
and ends with its own kind of graph: for us, an edge array. rustworkx has no generator that takes
degrees.
"""

import random
import time
from functools import partial
from itertools import count

import igraph
import networkit
import networkx as nx
import numpy as np

from benchmarks.measuring import print_table
from ensemble.api.networks import generate
from ensemble.degrees.reference import Reference
from ensemble.degrees.sampling import sample_degrees
from ensemble.models.model_table import MODELS
from ensemble.models.uniform import SWEEPS

PAPER_MODELS = ("configuration", "havel_hakimi", "chung_lu", "horvat_modes", "boyaci")
SIZES = ((30, 35), (300, 312), (10_000, 10_408))
SECONDS_PER_ROUND = 0.1
SLOW_SECONDS = 1.0
NETWORKX_UP_TO = 300


def seconds_per_call(work):
    """Return the best mean of three rounds, or the time of one call if that is slow."""
    means = []
    while len(means) < 3 and min(means, default=0) < SLOW_SECONDS:
        calls, elapsed = 0, 0
        started = time.process_time()
        while elapsed < SECONDS_PER_ROUND:
            batch = calls + 1  # doubles, so that reading the clock costs next to nothing
            for _ in range(batch):
                work()
            calls, elapsed = calls + batch, time.process_time() - started
        means.append(elapsed / calls)
    return min(means)


def ours(model, degrees):
    build, seeds = MODELS[model].function, count()
    return seconds_per_call(lambda: build(degrees, next(seeds)))


def counterparts(model, degrees):
    """Return each peer's call, by name."""
    listed, descending = degrees.tolist(), sorted(degrees.tolist(), reverse=True)
    graph, generators = igraph.GraphBase, networkit.generators
    return {
        "configuration": {"igraph": partial(graph.Degree_Sequence, listed)},
        "havel_hakimi": {
            "igraph": partial(graph.Realize_Degree_Sequence, listed, method="largest"),
            "NetworKit": generators.HavelHakimiGenerator(descending).generate,
        },
        "chung_lu": {
            "igraph": partial(graph.Chung_Lu, listed, loops=False),
            "NetworKit": generators.ChungLuGenerator(descending).generate,
        },
        "horvat_modes": {
            "igraph": partial(graph.Realize_Degree_Sequence, listed, method="smallest")
        },
        "boyaci": {
            "igraph, not connected": partial(
                graph.Degree_Sequence, listed, method="fast_heur_simple"
            )
        },
    }[model]


def microseconds(seconds):
    return f"{1e6 * seconds:,.{1 if seconds < 1e-4 else 0}f}"


def paper_rows(sequences):
    for model in PAPER_MODELS:
        for degrees in sequences:
            peers = counterparts(model, degrees)
            theirs, peer = min((seconds_per_call(call), name) for name, call in peers.items())
            own = ours(model, degrees)
            cells = [microseconds(own), peer, microseconds(theirs), f"{theirs / own:,.1f}×"]
            yield [f"`{model}`", f"{len(degrees):,}", *cells]


def swap_with_networkx(start):
    nx.connected_double_edge_swap(start.copy(), 10 * start.number_of_edges())


def uniform_row(degrees):
    peers = [partial(igraph.GraphBase.Degree_Sequence, degrees.tolist(), method="vl")]
    if len(degrees) <= NETWORKX_UP_TO:
        peers.append(partial(swap_with_networkx, generate("horvat_modes", degrees)))
    own = ours("uniform", degrees)
    cells = [f"{len(degrees):,}", microseconds(own)]
    for theirs in map(seconds_per_call, peers):
        cells += [microseconds(theirs), f"{theirs / own:,.1f}×"]
    return cells + [""] * (6 - len(cells))


def cost_rows():
    for name, degrees in {
        "the reference's": Reference.paper().degrees,
        "drawn, 2,000 nodes": sample_degrees(2000, seed=1),
        "drawn, 100,000 nodes": sample_degrees(100_000, seed=1),
        "a tree of 100,000 nodes": sample_degrees(100_000, 99_999, seed=1),
        "2,000 nodes, all but two of degree 2": np.repeat([3, 2], [2, 1998]),
        "1,000 nodes of degree 500": np.full(1000, 500),
        "1,000 nodes of degree 997": np.full(1000, 997),
    }.items():
        yield [name, f"{1e3 * ours('uniform', degrees):,.1f}"]


def main():
    random.seed(1)
    networkit.setNumberOfThreads(1)
    # By default igraph calls back into Python for every random number.
    igraph.set_random_number_generator(None)
    sequences = [sample_degrees(nodes, edges, seed=1) for nodes, edges in SIZES]
    for model in (*PAPER_MODELS, "uniform"):  # compile before any clock starts
        for degrees in (sequences[0], np.array([1, 1]), np.full(4, 3)):
            MODELS[model].function(degrees, 0)

    header = ["Model", "Nodes", "ensemble, µs", "Fastest peer", "Peer, µs", "Ratio"]
    print_table(header, paper_rows(sequences))
    print(
        "No library has `boyaci`. In its place stands igraph's `fast_heur_simple`, which makes a\n"
        "random simple graph but does not connect it. Viger-Latapy, below, does both.\n"
    )

    header = ["Nodes", "`uniform`, µs", "Viger-Latapy, µs", "Ratio", "networkx, µs", "Ratio"]
    print_table(header, map(uniform_row, sequences))
    print(
        f"Mixing, per edge: `uniform` proposes {SWEEPS} switches and tests each one. igraph's\n"
        "Viger-Latapy sampler goes on until it has kept 10. networkx's\n"
        "`connected_double_edge_swap` is asked for 10 attempts, from the `horvat_modes` graph.\n"
        "Both peers test connectivity after windows of switches, whose size adapts as they run.\n"
    )
    print_table(["Degrees", "`uniform`, ms"], cost_rows())


if __name__ == "__main__":
    main()
