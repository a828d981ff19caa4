"""Fit a layout over a grid, and pair its nodes with the buses at the least total distance."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.spatial.distance import cdist

from ensemble.kernels import FloatArray, IntArray, kernel

TURNS = 12
REFINEMENTS = 5
TRIAL_SIZE = 400
"""Orientations are tried on at most this many nodes and buses."""

_INCREMENT_RATIO = 4
_FINEST = 1e-5  # of the mean cost


def assign(points: FloatArray, buses: FloatArray) -> IntArray:
    """Return each point's bus, such that the distances have the least possible sum."""
    cost = cdist(points, buses)
    if len(cost) > TRIAL_SIZE:
        # Every bus is taken once, so prices add the same to every assignment.
        cost += auction_prices(cost)
    from scipy.optimize import linear_sum_assignment  # slow to import, and most runs match nothing

    chosen: IntArray = linear_sum_assignment(cost)[1]
    return chosen


def align(points: FloatArray, buses: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Turn, mirror and spread a layout so that it lies over the buses as closely as it can."""
    points = points - points.mean(axis=0)
    some_points, some_buses = (rng.permutation(each)[:TRIAL_SIZE] for each in (points, buses))

    def trial(turn: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        spread = _stretch_to_buses(some_points @ turn, some_buses)
        partners = some_buses[assign(spread, some_buses)]
        return total_length(spread, partners), turn, partners

    angles = np.linspace(0, 2 * np.pi, TURNS, endpoint=False)
    turns = [_rotation(angle, mirror) for angle, mirror in product(angles, (1, -1))]
    running = shortlist_layouts(
        [_stretch_to_buses(some_points @ turn, some_buses) for turn in turns], some_buses
    )
    best = min((trial(turns[each]) for each in running), key=lambda tried: tried[0])
    for _ in range(REFINEMENTS):  # turn towards the buses just assigned, and assign again
        partners = best[2] - best[2].mean(axis=0)
        refined = trial(orthogonal_procrustes(some_points, partners)[0])
        if refined[0] >= best[0]:
            break
        best = refined
    return _stretch_to_buses(points @ best[1], buses)


def total_length(starts: FloatArray, ends: FloatArray) -> float:
    return float(np.linalg.norm(starts - ends, axis=1).sum())


def _rotation(angle: float, mirror: int) -> FloatArray:
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, sin], [-sin * mirror, cos * mirror]])


def _stretch_to_buses(points: FloatArray, buses: FloatArray) -> FloatArray:
    """Stretch each axis, keeping the order, until it has the extent and density of the buses'."""
    ranks = np.argsort(np.argsort(points, axis=0), axis=0)
    return np.take_along_axis(np.sort(buses, axis=0), ranks, axis=0)


def auction_prices(cost: FloatArray) -> FloatArray:
    """Price the columns of a square matrix, so that nearly every row prefers one of its own.

    This is Bertsekas's auction with ever smaller increments, stopped early. An exact solver then
    has few conflicts left, which makes it some twenty times faster on 10,000 buses.
    """
    prices = np.zeros(len(cost))
    increment, finest = cost.max() / _INCREMENT_RATIO**2, cost.mean() * _FINEST
    while increment > finest:
        _auction(cost, prices, increment)
        increment /= _INCREMENT_RATIO
    return prices


def shortlist_layouts(layouts: Sequence[FloatArray], buses: FloatArray) -> list[int]:
    """Return those of some layouts whose best assignment to the buses may be the shortest of all.

    Each auction bounds that length from both sides, and is refined only while it is in the running.
    """
    prices, running = np.zeros((len(layouts), len(buses))), list(range(len(layouts)))
    cost = cdist(layouts[0], buses)
    increment, finest = cost.max() / _INCREMENT_RATIO**2, cost.mean() * _FINEST
    while len(running) > 1 and increment > finest > 0:
        upper, lower = np.inf, {}
        for each in running:
            cdist(layouts[each], buses, out=cost)
            upper = min(upper, _auction(cost, prices[each], increment))
            cost += prices[each]
            lower[each] = cost.min(axis=1).sum() - prices[each].sum()
        running = [each for each in running if lower[each] <= upper + finest]
        increment /= _INCREMENT_RATIO
    return running


@kernel
def _auction(cost: FloatArray, prices: FloatArray, increment: float) -> float:
    """Let each row bid its cheapest column up to its next cheapest, ousting whoever held it.

    Return the cost of the assignment that this ends with.
    """
    holder = np.full(len(prices), -1, np.int64)
    for bidder in range(len(prices)):
        while bidder >= 0:
            choice, cheapest, next_cheapest = 0, np.inf, np.inf
            for column in range(len(prices)):
                outlay = cost[bidder, column] + prices[column]
                if outlay < cheapest:
                    choice, cheapest, next_cheapest = column, outlay, cheapest
                elif outlay < next_cheapest:
                    next_cheapest = outlay
            prices[choice] += next_cheapest - cheapest + increment
            holder[choice], bidder = bidder, holder[choice]
    total = 0.0
    for column, row in enumerate(holder):
        total += cost[row, column]
    return total
