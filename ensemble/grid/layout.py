"""Place nodes so that distances in the plane follow distances in the graph.

This is Kamada and Kawai's stress, with each node held against its near neighbours and a fixed
number of pivots rather than against all others, so time and memory are linear.
"""

import numpy as np
from scipy.sparse import coo_array, csgraph, csr_array

from ensemble.kernels import Edges, FloatArray, IntArray, inlined, kernel

PIVOTS = 120
SWEEPS = 80
SIBLINGS = 6


def layout(nodes: int, edges: Edges, seed: int = 0) -> FloatArray:
    """Return a point for each node, with edges about 1 long and components side by side."""
    links = edges[edges[:, 0] != edges[:, 1]]
    one_way = coo_array((np.ones(len(links)), tuple(links.T)), shape=(nodes, nodes))
    graph = csr_array(one_way + one_way.T)
    _, component_of = csgraph.connected_components(graph)
    sizes = np.bincount(component_of)
    components = np.split(np.argsort(component_of, kind="stable"), np.cumsum(sizes)[:-1])
    components.sort(key=len, reverse=True)
    rng = np.random.default_rng(seed)
    points = np.empty((nodes, 2))
    pieces = [_connected_layout(graph, members, rng) for members in components]
    for members, piece in zip(components, _pack_in_rows(pieces), strict=True):
        points[members] = piece
    return points


def _connected_layout(whole: csr_array, members: IntArray, rng: np.random.Generator) -> FloatArray:
    if len(members) <= 2:
        return np.array([[0.0, 0.0], [1.0, 0.0]])[: len(members)]
    graph = whole[members][:, members]
    pivots = rng.permutation(len(members))[:PIVOTS]
    hops = np.ascontiguousarray(csgraph.dijkstra(graph, indices=pivots, unweighted=True).T)
    points = _pivot_scaling(hops) + rng.normal(scale=0.1, size=(len(members), 2))
    _reduce_stress(
        points, graph.indptr.astype(np.int64), graph.indices.astype(np.int64), pivots, hops
    )
    return points


def _pivot_scaling(hops: FloatArray) -> FloatArray:
    """Make a first guess by classical scaling of the distances to the pivots (Brandes and Pich)."""
    centred = hops**2 - np.mean(hops**2, axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    _, axes = np.linalg.eigh(centred.T @ centred)
    points: FloatArray = centred @ axes[:, :-3:-1]
    return np.asarray(points * hops.max() / np.ptp(points[:, 0]))


@kernel
def _reduce_stress(
    points: FloatArray, start: IntArray, neighbours: IntArray, pivots: IntArray, hops: FloatArray
) -> None:
    """Move each node in turn to the weighted mean of where the others would have it."""
    nodes = len(points)
    weights = np.empty((nodes, len(pivots)))
    for node in range(nodes):
        for column in range(len(pivots)):  # a near pivot speaks for few nodes but itself
            far = hops[node, column]
            weights[node, column] = min(nodes / len(pivots), far) / far**2 if far > 0 else 0.0
    column_of = np.full(nodes, len(pivots), np.int64)
    xs, ys = np.empty(len(pivots) + 1), np.empty(len(pivots) + 1)  # the last is of no pivot
    for column, pivot in enumerate(pivots):
        column_of[pivot], xs[column], ys[column] = column, points[pivot, 0], points[pivot, 1]
    pulls_x, pulls_y = np.empty(len(pivots)), np.empty(len(pivots))
    for _ in range(SWEEPS):
        for node in range(nodes):
            here, wanted, weight = (points[node, 0], points[node, 1]), hops[node], weights[node]
            for column in range(len(pivots)):  # apart from the sum, so that it is vectorised
                x, y = _point_at_distance(here, xs[column], ys[column], wanted[column])
                pulls_x[column], pulls_y[column] = weight[column] * x, weight[column] * y
            total = (0.0, 0.0, 0.0)
            for column in range(len(pivots)):
                x, y = total[0] + pulls_x[column], total[1] + pulls_y[column]
                total = x, y, total[2] + weight[column]
            for via in neighbours[start[node] : start[node + 1]]:
                total = _add_weighted(
                    total, _point_at_distance(here, points[via, 0], points[via, 1], 1.0), 2.0
                )
                degree = start[via + 1] - start[via]
                for step in range(min(degree, SIBLINGS)):
                    sibling = neighbours[start[via] + (node + step) % degree]
                    if sibling != node:
                        place = _point_at_distance(
                            here, points[sibling, 0], points[sibling, 1], 2.0
                        )
                        total = _add_weighted(total, place, 0.25)
            points[node, 0], points[node, 1] = total[0] / total[2], total[1] / total[2]
            xs[column_of[node]], ys[column_of[node]] = points[node, 0], points[node, 1]


@inlined
def _point_at_distance(
    here: tuple[float, float], x: float, y: float, wanted: float
) -> tuple[float, float]:
    """Return the place that is `wanted` from (x, y), towards `here`."""
    dx, dy = here[0] - x, here[1] - y
    stretch = wanted / max(np.sqrt(dx * dx + dy * dy), 1e-9)
    return x + stretch * dx, y + stretch * dy


@inlined
def _add_weighted(
    total: tuple[float, float, float], place: tuple[float, float], weight: float
) -> tuple[float, float, float]:
    return total[0] + weight * place[0], total[1] + weight * place[1], total[2] + weight


def _pack_in_rows(pieces: list[FloatArray]) -> list[FloatArray]:
    """Set pieces in rows from the top down, so that together they are about square."""
    boxes = [np.ptp(piece, axis=0) + 1 for piece in pieces]
    width = max(max(box[0] for box in boxes), 1.15 * sum(box.prod() for box in boxes) ** 0.5)
    placed, x, top, height = {}, 0.0, 0.0, 0.0
    for index in sorted(range(len(pieces)), key=lambda index: -boxes[index][1]):
        piece, box = pieces[index], boxes[index]
        if x + box[0] > width:
            x, top, height = 0.0, top - height, 0.0
        placed[index] = piece - piece.min(axis=0) + (x, top - box[1])
        x, height = x + box[0], max(height, box[1])
    return [placed[index] for index in range(len(pieces))]
