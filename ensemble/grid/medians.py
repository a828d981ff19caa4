"""The k-median: the k points with the least total distance from every point to its nearest one."""

import math
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ensemble.kernels import FloatArray, IntArray, kernel
from ensemble.kernels.random import seeded, shuffle

_EXACT_WORK = 10**8  # distances that enumeration may add up
_SEARCH_WORK = 2 * 10**7  # distances in one pass over the candidates, times the starts
_MAX_STARTS = 50
_NEIGHBOURS = 30
_TIE = 1e-12  # totals that differ by a smaller share are equal, so rounding decides nothing


def k_median(points: FloatArray, count: int) -> IntArray:
    """Return the chosen points' positions in ascending order, the same each time.

    The choice is exact if all choices can be tried. Otherwise it is the best of several local
    optima of Teitz and Bart's swaps (1968).

    >>> k_median(np.array([[0.0, 0], [1, 0], [2, 0], [10, 0], [11, 0], [12, 0]]), 2).tolist()
    [1, 4]
    """
    size = len(points)
    if count == size:
        return np.arange(size)
    steps = math.comb(size, count - 1)  # each takes as long as some 3,000 distances
    if count > 1 and math.comb(size, count) * size + 3000 * steps <= _EXACT_WORK:
        return _enumerate(cdist(points, points), count)

    tree, rng, order = KDTree(points), seeded(0), np.arange(size)
    best, least = order[:count], np.inf
    for _ in range(min(max(_SEARCH_WORK // (size * (size + count**2)), 1), _MAX_STARTS)):
        shuffle(rng, order)
        chosen, sample = order[:count].copy(), order[: max(_SEARCH_WORK // size, 2 * count)]
        total, before = _swap(points, chosen, sample), np.inf
        while len(sample) < size and total < before:  # the sample is coarse, so look nearby too
            near = np.unique(tree.query(points[chosen], _NEIGHBOURS)[1])
            total, before = _swap(points, chosen, near), total
        if total < least * (1 - _TIE):
            best, least = chosen, total
    return np.sort(best)


def _enumerate(distance: FloatArray, count: int) -> IntArray:
    """Try every choice, with all values of its last point at once."""
    best, least = [0], np.inf
    for others in combinations(range(len(distance) - 1), count - 1):
        first = others[-1] + 1
        totals = np.minimum(distance[list(others)].min(axis=0), distance[first:]).sum(axis=1)
        if totals.min() < least * (1 - _TIE):
            least = totals.min()
            best = [*others, first + int(np.argmax(totals <= least * (1 + _TIE)))]
    return np.array(best, np.int64)


@kernel
def _swap(points: FloatArray, chosen: IntArray, candidates: IntArray) -> float:
    """Swap candidates for chosen points while that lowers the total distance, and return it.

    One pass over the points prices a candidate against all chosen ones (Schubert and Rousseeuw's
    FasterPAM, 2021).
    """
    owner, nearest, second = _nearest_two(points, chosen)
    loss, tried, turn = np.empty(len(chosen)), 0, 0
    while tried < len(candidates):
        candidate, gain, total = candidates[turn % len(candidates)], 0.0, 0.0
        tried, turn = tried + 1, turn + 1
        loss[:] = 0.0  # by giving up each chosen point
        for point in range(len(points)):
            distance = _distance(points, point, candidate)
            total += nearest[point]
            if distance < nearest[point]:
                gain += nearest[point] - distance
            else:
                loss[owner[point]] += min(distance, second[point]) - nearest[point]
        if gain - loss.min() > _TIE * total:
            chosen[loss.argmin()], tried = candidate, 0
            owner, nearest, second = _nearest_two(points, chosen)
    return float(nearest.sum())


@kernel
def _nearest_two(points: FloatArray, chosen: IntArray) -> tuple[IntArray, FloatArray, FloatArray]:
    """Return each point's nearest chosen one, and its distances to that and to the next."""
    owner = np.zeros(len(points), np.int64)
    nearest, second = np.full(len(points), np.inf), np.full(len(points), np.inf)
    for point in range(len(points)):
        for index in range(len(chosen)):
            distance = _distance(points, point, chosen[index])
            if distance < nearest[point]:
                owner[point], nearest[point], second[point] = index, distance, nearest[point]
            else:
                second[point] = min(second[point], distance)
    return owner, nearest, second


@kernel
def _distance(points: FloatArray, a: int, b: int) -> float:
    x, y = points[a, 0] - points[b, 0], points[a, 1] - points[b, 1]
    return math.sqrt(x * x + y * y)
