"""The paper's five metrics by other libraries, each used as well as we know how.

`igraph_metrics` and `networkx_metrics` are what a script would call. They return values in the
order of PAPER_METRICS, with NaN where one is undefined. Paths are those of the largest component,
so that a disconnected graph costs a peer what it costs us.

The `gap_by_` functions are SciPy's ways to the gap of a connected graph, from its adjacency
matrix. They are tuned to be raced, and their results must be checked.
"""

import math

import igraph
import networkx as nx
import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dsyevr
from scipy.sparse.linalg import LinearOperator, eigsh, splu

DENSE_UP_TO = 200
# An eigenvalue's error is about the square of the residual that `tol` bounds.
ARPACK = {"k": 2, "tol": 1e-6, "return_eigenvectors": False, "rng": 0}


def igraph_metrics(graph: igraph.Graph, *, expander: bool = False) -> tuple[float, ...]:
    """Measure with igraph and SciPy. `expander` says that factorising the Laplacian won't pay."""
    components = graph.connected_components()
    largest = graph if len(components) == 1 else components.giant()
    pairs = {int(low): count for low, _, count in largest.path_length_hist(directed=False).bins()}
    merged = graph if graph.is_simple() else graph.copy().simplify()
    if graph.vcount() <= DENSE_UP_TO:
        gap = dense_gap(graph.vcount(), np.array(graph.get_edgelist()), len(components))
    else:
        parts = (
            [graph]
            if len(components) == 1
            else [graph.subgraph(members) for members in components if len(members) > 1]
        )
        gap = min(
            connected_gap(part.vcount(), np.array(part.get_edgelist()), expander) for part in parts
        )
    return (
        max(pairs),
        sum(length * count for length, count in pairs.items()) / sum(pairs.values()),
        merged.transitivity_avglocal_undirected(mode="zero"),
        graph.assortativity_degree(directed=False),
        gap,
    )


def networkx_metrics(graph: nx.Graph) -> tuple[float, ...]:
    """Measure a simple graph with networkx, searching from each node only once."""
    components = list(nx.connected_components(graph))
    largest = max(components, key=len)
    lengths = [
        length
        for source in largest
        for length in nx.single_source_shortest_path_length(graph, source).values()
    ]
    degrees_vary = len({degree for _, degree in graph.degree if degree}) > 1
    return (
        max(lengths),
        sum(lengths) / (len(largest) * (len(largest) - 1)),
        nx.average_clustering(graph),
        nx.degree_assortativity_coefficient(graph) if degrees_vary else math.nan,
        nx.normalized_laplacian_spectrum(graph)[len(components)],
    )


def dense_gap(nodes: int, edges: np.ndarray, components: int) -> float:
    degree = np.bincount(edges.ravel(), minlength=nodes)
    laplacian = np.diag(np.minimum(degree, 1.0))
    u, v = edges.T
    weight = 1 / np.sqrt(degree[u] * degree[v])
    np.subtract.at(laplacian, (u, v), weight)
    np.subtract.at(laplacian, (v, u), weight)
    return np.linalg.eigvalsh(laplacian)[components]


def connected_gap(nodes: int, edges: np.ndarray, expander: bool) -> float:
    if nodes <= DENSE_UP_TO or len(edges) > nodes**2 / 20:
        return dense_gap(nodes, edges, 1)
    degree = np.bincount(edges.ravel(), minlength=nodes)
    u, v = np.concatenate([edges, edges[:, ::-1]]).T
    walk = sparse.csc_array((1 / np.sqrt(degree[u] * degree[v]), (u, v)), shape=(nodes, nodes))
    options = {"k": 2, "tol": 1e-10, "return_eigenvectors": False, "rng": 0}
    if expander:
        return 1 - eigsh(walk, which="LA", **options).min()
    # The shift is a little below zero, where the Laplacian is singular.
    laplacian = sparse.eye_array(nodes, format="csc") - walk
    return eigsh(laplacian, sigma=-1 / nodes**2, **options).max()


def gap_by_lapack(matrix: np.ndarray) -> float:
    """Call LAPACK as `eigvalsh(subset_by_index=...)` does, without the time its checks take."""
    scale = matrix.sum(axis=0) ** -0.5
    second = len(matrix) - 1
    walk = (scale[:, None] * matrix * scale).T
    return 1 - dsyevr(walk, compute_v=0, range="I", il=second, iu=second, overwrite_a=1)[0][0]


def gap_by_lanczos(matrix: sparse.csr_array) -> float:
    return 1 - eigsh(normalised(matrix), which="LA", maxiter=300, **ARPACK).min()


def gap_by_shift_invert(matrix: sparse.csr_array) -> float:
    """Factorise as suits a positive definite matrix, which `eigsh(sigma=...)` would not."""
    nodes = matrix.shape[0]
    shift = 1 / nodes**2
    shifted = sparse.eye_array(nodes, format="csr") * (1 + shift) - normalised(matrix)
    factors = splu(shifted.T, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    inverse = LinearOperator(matrix.shape, factors.solve, dtype=float)
    return 1 / eigsh(inverse, which="LA", ncv=10, **ARPACK).min() - shift


def normalised(matrix: sparse.csr_array) -> sparse.csr_array:
    scale = np.add.reduceat(matrix.data, matrix.indptr[:-1]) ** -0.5
    weights = matrix.data * scale[matrix.indices] * scale.repeat(np.diff(matrix.indptr))
    return sparse.csr_array((weights, matrix.indices, matrix.indptr), matrix.shape)
