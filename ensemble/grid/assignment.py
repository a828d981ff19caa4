"""Fit a layout over a grid, and pair its nodes with the buses at the least total distance."""

from itertools import product

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ensemble.grid.auction import clearing_prices, contenders
from ensemble.kernels import FloatArray, IntArray

TURNS = 12
REFINEMENTS = 5
TRIAL_SIZE = 400
"""Orientations are tried on at most this many nodes and buses."""


def assign(points: FloatArray, buses: FloatArray) -> IntArray:
    """Return each point's bus, such that the distances have the least possible sum."""
    cost = cdist(points, buses)
    if len(cost) > TRIAL_SIZE:
        # Every bus is taken once, so prices add the same to every assignment.
        cost += clearing_prices(cost)
    chosen: IntArray = linear_sum_assignment(cost)[1]
    return chosen


def align(points: FloatArray, buses: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Turn, mirror and spread a layout so that it lies over the buses as closely as it can."""
    points = points - points.mean(axis=0)
    some_points, some_buses = (rng.permutation(each)[:TRIAL_SIZE] for each in (points, buses))

    def trial(turn: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        spread = _spread(some_points @ turn, some_buses)
        partners = some_buses[assign(spread, some_buses)]
        return total_length(spread, partners), turn, partners

    angles = np.linspace(0, 2 * np.pi, TURNS, endpoint=False)
    turns = [_turn(angle, mirror) for angle, mirror in product(angles, (1, -1))]
    running = contenders([_spread(some_points @ turn, some_buses) for turn in turns], some_buses)
    best = min((trial(turns[each]) for each in running), key=lambda tried: tried[0])
    for _ in range(REFINEMENTS):  # turn towards the buses just assigned, and assign again
        partners = best[2] - best[2].mean(axis=0)
        refined = trial(orthogonal_procrustes(some_points, partners)[0])
        if refined[0] >= best[0]:
            break
        best = refined
    return _spread(points @ best[1], buses)


def total_length(starts: FloatArray, ends: FloatArray) -> float:
    return float(np.linalg.norm(starts - ends, axis=1).sum())


def _turn(angle: float, mirror: int) -> FloatArray:
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, sin], [-sin * mirror, cos * mirror]])


def _spread(points: FloatArray, buses: FloatArray) -> FloatArray:
    """Stretch each axis, keeping the order, until it has the extent and density of the buses'."""
    ranks = np.argsort(np.argsort(points, axis=0), axis=0)
    return np.take_along_axis(np.sort(buses, axis=0), ranks, axis=0)
