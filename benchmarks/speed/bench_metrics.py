"""Time our metrics beside the fastest peer for each, on the same graphs and one core.

We compute every metric, from an edge array. Peers compute only the paper's five, from graph objects
and adjacency matrices that are built before the clock starts. The "best peer" is the sum of the
fastest times for paths, clustering, assortativity and the gap; it is also handed the components,
and the graph with its parallel edges merged. "igraph + SciPy" and "networkx" are plain functions
of a graph, as a script would have them.
"""

import os

# These are read when the libraries are first imported.
os.environ.update({f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "RAYON")})

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import igraph
import networkit
import networkx as nx
import numpy as np
import rustworkx
from networkit.centrality import LocalClusteringCoefficient
from networkit.distance import APSP, Diameter, DiameterAlgo, NeighborhoodFunction
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence

import ensemble
from benchmarks.measuring import print_table
from benchmarks.speed import peers
from ensemble.api.networks import generate
from ensemble.degrees.sampling import sample_degrees
from ensemble.metrics.conversion import edge_array
from ensemble.metrics.measuring import measure_many
from ensemble.metrics.metric_table import METRICS

COMPARED = ("lcc_diameter", "lcc_avg_path", "clustering", "assortativity", "spectral_gap")
DIAMETER, AVG_PATH, CLUSTERING, ASSORTATIVITY, GAP = map(list(METRICS).index, COMPARED)
COLUMNS = [DIAMETER, AVG_PATH, CLUSTERING, ASSORTATIVITY, GAP]
EQUAL = {"rtol": 1e-8, "atol": 1e-14}

NETWORKX_UP_TO = 300
EVERY_METHOD_UP_TO = 1000  # those left out of larger races are far behind at this size
SECONDS_PER_TIMING = 0.15
ROUNDS = 3  # all sides take turns, so that a slow spell of the machine decides nothing


class Case(NamedTuple):
    """Graphs of one shape and size."""

    name: str
    graphs: list[nx.Graph]
    expander: bool = False


class Timing(NamedTuple):
    seconds: float
    method: str


def drawn(model: str, nodes: int, edges: int, count: int) -> Case:
    sequences = (sample_degrees(nodes=nodes, edges=edges, seed=seed) for seed in range(count))
    return Case(model, [generate(model, row, seed=seed) for seed, row in enumerate(sequences)])


def power_grid(name: str, source: str | Path) -> Case:
    grid = ensemble.read_grid(source, geographic=False)
    graph = nx.empty_graph(len(grid.buses))
    graph.add_edges_from(grid.branches.tolist())
    return Case(name, [graph])


def cases() -> Iterator[Case]:
    yield drawn("boyaci", 30, 35, count=200)
    yield drawn("boyaci", 118, 130, count=80)
    yield drawn("boyaci", 300, 312, count=30)
    yield drawn("boyaci", 2000, 2082, count=4)
    yield drawn("boyaci", 10_000, 10_408, count=1)
    yield drawn("havel_hakimi", 300, 312, count=30)
    yield drawn("chung_lu", 300, 312, count=30)
    yield drawn("configuration", 300, 312, count=30)
    yield drawn("configuration", 2000, 2082, count=2)
    layers = [ensemble.build("ieee300", "spatial", seed=seed) for seed in range(10)]
    yield Case("spatial", layers)
    yield power_grid("IEEE 118", "ieee118")
    yield power_grid("IEEE 300", "ieee300")
    if samples := os.environ.get("ENSEMBLE_SAMPLES"):
        yield power_grid("SciGRID-DE", Path(samples, "grids", "pypsa_scigrid_de"))
    yield Case("2-D lattice", [nx.grid_2d_graph(50, 50)])
    yield Case("2-D lattice", [nx.grid_2d_graph(100, 100)])
    yield Case("3-D lattice", [nx.grid_graph([8, 8, 8])])
    yield Case("geometric", [nx.random_geometric_graph(2000, 0.05, seed=1)])
    yield Case("5-regular", [nx.random_regular_graph(5, 200, seed=1)], expander=True)
    yield Case("5-regular", [nx.random_regular_graph(5, 500, seed=1)], expander=True)
    yield Case("5-regular", [nx.random_regular_graph(5, 2000, seed=1)], expander=True)
    yield Case("cycle", [nx.cycle_graph(5000)])
    yield Case("random, p = 0.1", [nx.gnp_random_graph(500, 0.1, seed=1)], expander=True)
    yield Case("dense, p = 0.5", [nx.gnp_random_graph(100, 0.5, seed=1)])
    yield Case("dense, p = 0.5", [nx.gnp_random_graph(500, 0.5, seed=1)])


class Forms:
    """One graph, in the form that each peer's methods take."""

    def __init__(self, nodes: int, edges: np.ndarray):
        self.whole = igraph.Graph(nodes, edges.tolist())
        self.merged = self.whole.copy().make_simple()
        self.merged_networkit = as_networkit(self.merged)

        components = sorted(self.whole.connected_components(), key=len, reverse=True)
        self.largest = self.merged.subgraph(components[0])
        self.largest_networkit = as_networkit(self.largest)
        self.largest_rustworkx = rustworkx.PyGraph()
        self.largest_rustworkx.extend_from_edge_list(self.largest.get_edgelist())

        one_way = sparse.csr_array((np.ones(len(edges)), tuple(edges.T)), shape=(nodes, nodes))
        matrix = one_way + one_way.T
        self.matrices = [matrix[part][:, part] for part in components if len(part) > 1]
        self.arrays = [
            part.toarray() if part.shape[0] <= EVERY_METHOD_UP_TO else None
            for part in self.matrices
        ]


def as_networkit(graph: igraph.Graph) -> networkit.Graph:
    copy = networkit.Graph(graph.vcount())
    for edge in graph.get_edgelist():
        copy.addEdge(*edge)
    return copy


def igraph_histogram(forms: Forms) -> tuple[float, float]:
    pairs, _ = igraph.GraphBase.path_length_hist(forms.largest, False)
    return len(pairs), sum(length * count for length, count in enumerate(pairs, 1)) / sum(pairs)


def networkit_neighbourhoods(forms: Forms) -> tuple[float, float]:
    within = NeighborhoodFunction(forms.largest_networkit).run().getNeighborhoodFunction()
    return len(within), len(within) - sum(within[:-1]) / within[-1]


def networkit_matrix(forms: Forms) -> tuple[float, float]:
    return summarise(APSP(forms.largest_networkit).run().getDistances(asarray=True))


def rustworkx_matrix(forms: Forms) -> tuple[float, float]:
    return summarise(rustworkx.graph_distance_matrix(forms.largest_rustworkx, 2**31))


def summarise(distances: np.ndarray) -> tuple[float, float]:
    return distances.max(), distances.sum() / (distances.size - len(distances))


def networkit_diameter(forms: Forms) -> float:
    return Diameter(forms.largest_networkit, DiameterAlgo.EXACT).run().getDiameter()[0]


def igraph_diameter(forms: Forms) -> float:
    return forms.largest.diameter()


def igraph_average(forms: Forms) -> float:
    return forms.largest.average_path_length()


def rustworkx_average(forms: Forms) -> float:
    return rustworkx.graph_unweighted_average_shortest_path_length(forms.largest_rustworkx, 2**31)


def igraph_clustering(forms: Forms) -> float:
    return forms.merged.transitivity_avglocal_undirected(mode="zero")


def networkit_clustering(forms: Forms) -> float:
    scores = LocalClusteringCoefficient(forms.merged_networkit, turbo=True).run().scores()
    return sum(scores) / len(scores)


def igraph_assortativity(forms: Forms) -> float:
    """It has no rival: NetworKit's coefficient has other values, and rustworkx has none."""
    return forms.whole.assortativity_degree(directed=False)


def dense_solver(forms: Forms) -> float:
    return min(map(peers.gap_by_lapack, forms.arrays))


def sparse_solver(solver: Callable[[sparse.csr_array], float], forms: Forms) -> float:
    """Use `solver` on the largest component and on any other large one, and LAPACK on the rest."""
    return min(
        solver(matrix)
        if matrix is forms.matrices[0] or matrix.shape[0] > peers.DENSE_UP_TO
        else peers.gap_by_lapack(array)
        for matrix, array in zip(forms.matrices, forms.arrays, strict=True)
    )


def shift_invert(forms: Forms) -> float:
    return sparse_solver(peers.gap_by_shift_invert, forms)


def plain_lanczos(forms: Forms) -> float:
    with suppress(ArpackNoConvergence):
        return sparse_solver(peers.gap_by_lanczos, forms)
    return math.nan


def timed(work: Callable[[], object], rival: float = math.inf) -> tuple[float, np.ndarray]:
    """Return the least time that `work` takes, and its result.

    It is tried at least twice, unless it lags far behind the time of a `rival`.
    """
    least, tries, until = math.inf, 0, time.process_time() + SECONDS_PER_TIMING
    while tries < 2 or time.process_time() < until:
        started = time.process_time()
        values = work()
        least, tries = min(least, time.process_time() - started), tries + 1
        if least > 1.5 * rival + 0.01:
            break
    return least, np.array(values)


def fastest(methods: list[Callable], graphs: list[Forms], expected: np.ndarray) -> Timing:
    """Race the methods. All must agree with us, except that plain Lanczos may drop out."""
    best = Timing(math.inf, "")
    for method in methods:
        seconds, values = timed(partial(apply, method, graphs), best.seconds)
        if method is not plain_lanczos or np.allclose(values, expected, **EQUAL):
            np.testing.assert_allclose(values, expected, **EQUAL, err_msg=method.__name__)
            best = min(best, Timing(seconds, method.__name__.replace("_", " ")))
    return best


def apply(method: Callable, graphs: list) -> list:
    return [method(graph) for graph in graphs]


def fastest_paths(graphs: list[Forms], values: np.ndarray) -> Timing:
    """Take the diameter and the average path from one call, or from the best two."""
    both = [igraph_histogram, rustworkx_matrix, networkit_neighbourhoods]
    diameters, averages = [networkit_diameter], [igraph_average]
    if graphs[0].whole.vcount() <= EVERY_METHOD_UP_TO:
        both.append(networkit_matrix)
        diameters.append(igraph_diameter)
        averages.append(rustworkx_average)
    diameter = fastest(diameters, graphs, values[:, DIAMETER])
    average = fastest(averages, graphs, values[:, AVG_PATH])
    apart = Timing(diameter.seconds + average.seconds, f"{diameter.method} + {average.method}")
    return min(apart, fastest(both, graphs, values[:, [DIAMETER, AVG_PATH]]))


def best_peer(graphs: list[Forms], values: np.ndarray) -> tuple[float, str, str]:
    """Return the sum of the fastest times, and the winners for paths and for the gap."""
    solvers = [shift_invert, plain_lanczos]
    if graphs[0].whole.vcount() <= EVERY_METHOD_UP_TO:
        solvers.append(dense_solver)
    paths = fastest_paths(graphs, values)
    gap = fastest(solvers, graphs, values[:, GAP])
    clustering = fastest([igraph_clustering, networkit_clustering], graphs, values[:, CLUSTERING])
    mixing = fastest([igraph_assortativity], graphs, values[:, ASSORTATIVITY])
    return sum(part.seconds for part in (paths, gap, clustering, mixing)), paths.method, gap.method


def compare(case: Case) -> list[str]:
    """Time one case, check that all agree, and return the cells of its row."""
    nodes = len(case.graphs[0])
    arrays = [edge_array(graph)[1] for graph in case.graphs]
    edges, offsets = np.concatenate(arrays), np.cumsum([0, *map(len, arrays)])
    forms = [Forms(nodes, array) for array in arrays]
    wholes = [graph.whole for graph in forms]
    scripts = [partial(apply, partial(peers.igraph_metrics, expander=case.expander), wholes)]
    if nodes <= NETWORKX_UP_TO and all(graph.is_simple() for graph in wholes):
        scripts.append(partial(apply, peers.networkx_metrics, case.graphs))

    rounds = []
    for _ in range(ROUNDS):
        ours, values = timed(lambda: measure_many(nodes, edges, offsets))
        best, *winners = best_peer(forms, values)
        times, results = zip(*map(timed, scripts), strict=True)
        for expected in results:
            np.testing.assert_allclose(values[:, COLUMNS], expected, **EQUAL)
        rounds.append([ours, best, *times])
    ours, best, *times = np.min(rounds, axis=0)
    return [
        case.name,
        f"{nodes:,}",
        *(f"{1e6 * seconds / len(arrays):,.0f}" for seconds in (ours, best)),
        f"{best / ours:,.1f}×",
        *winners,
        *(f"{seconds / ours:,.1f}×" for seconds in times),
        *[""] * (2 - len(times)),
    ]


def main() -> None:
    header = ["Graphs", "Nodes", "ensemble, µs", "Best peer, µs", "Ratio", "Its paths", "Its gap"]
    print_table([*header, "Ratio to igraph + SciPy", "Ratio to networkx"], map(compare, cases()))


if __name__ == "__main__":
    main()
