"""Anneal a simple connected graph towards its targets, by switches.

A target's *excess* is its metric's distance from the range that meets it. The energy of a graph is
the sum of penalty × excess / step size. The *step size* is how far a switch typically moves the
metric, which puts metrics of any kind and graphs of any size on one scale. The *penalty* is the
target's own inverse temperature: it climbs while the target is missed, and falls while it is met.
"""

import math
from typing import NamedTuple

import numpy as np

from ensemble.kernels import BoolArray, Edges, FloatArray, IntArray, kernel
from ensemble.kernels.random import RandomState, below, unit
from ensemble.models.calibrated.targets import Target
from ensemble.models.calibrated.tracking import (
    LOCAL,
    TRACKED_METRICS,
    LocalWeights,
    count_weak_points,
    local_weights,
    measure_global,
    measure_local,
    switch_and_update,
)
from ensemble.models.geometry import CURVES, NOWHERE, SiteGeometry, draw_partner, link_energy
from ensemble.models.stubs import Pairing, as_pairing, has_edge, has_path, list_edges, switch_stubs

_LOCAL_COUNT = len(LOCAL)

_MAX_DEBT = 7.0  # more gives longer links, and less misses more targets

_RESTING_PENALTY = 4.0
_MAX_PENALTY = 100.0  # a target that is still missed at this penalty is caught in a local minimum
_RESTART_PENALTY = 1.0
_PENALTY_GROWTH = 1.01  # for each switch that is weighed
_STEP_SIZE_MEMORY = 32  # switches

_SHARE_ANYWHERE = 0.3
_SHARE_TRIANGLES = 0.3
_SHARE_NEAR = 0.6
_LONGEST_CYCLE = 8


class TargetState(NamedTuple):
    """The targets and the search's state for them, with an entry for each of TRACKED_METRICS."""

    wanted: BoolArray
    required: BoolArray
    low: FloatArray
    high: FloatArray
    unit: FloatArray
    step_size: FloatArray
    penalty: FloatArray


def anneal(
    degrees: IntArray,
    edges: Edges,
    targets: list[Target],
    weak_point_cost: float,
    steps: int,
    rng: RandomState,
    geometry: SiteGeometry | None = None,
) -> tuple[Edges, FloatArray, int]:
    """Return the best graph within `steps` proposals, its metrics, and the proposals made.

    Each weak point adds `weak_point_cost` to the energy.
    """

    edges = edges[::-1].copy()  # so that stubs are in the order of their edges

    # With None, numba leaves out the global metrics, which are most of the time to compile.
    is_local = not weak_point_cost and all(each.tracked_metric in LOCAL for each in targets)
    whole_graph_cost = None if is_local else weak_point_cost

    def run(limit: int, rng: RandomState) -> tuple[Pairing, FloatArray, int, int]:
        graph, state = as_pairing(degrees, edges), _initial_state(targets)
        values, weights = np.full(len(TRACKED_METRICS), np.nan), local_weights(degrees)
        taken, best = _search(graph, values, state, weights, whole_graph_cost, limit, rng, geometry)
        return graph, values, taken, best

    same_rng = rng.copy()
    graph, values, taken, best = run(steps, rng)
    if best < taken:
        # Retracing the walk after a miss is cheaper than copying the graph at every improvement.
        graph, values, _, _ = run(best, same_rng)
    return list_edges(graph), values, taken


@kernel
def _search(
    graph: Pairing,
    values: FloatArray,
    state: TargetState,
    weights: LocalWeights,
    weak_point_cost: float | None,
    steps: int,
    rng: RandomState,
    geometry: SiteGeometry | None,
) -> tuple[int, int]:
    """Measure, and switch until all targets are met. Return the steps, and those to the best.

    A switch must pass each test in turn, the cheap ones first, so few need the global metrics.
    On sites, links that are longer than chance allows leave a debt, which the targets must repay.
    """
    local, global_metrics = range(_LOCAL_COUNT), range(_LOCAL_COUNT, len(values))
    trial = np.empty(len(values), np.float64)
    any_global = False
    for metric in global_metrics:
        any_global |= state.wanted[metric]
    measure_local(graph, values)
    weak = trial_weak = 0
    if weak_point_cost is not None:
        weak = trial_weak = count_weak_points(graph)
        if any_global:
            measure_global(graph, state.wanted, values)
    least = _miss_score(state, values)
    step = best_step = 0
    while step < steps and least > 0:
        step += 1
        a, b = propose_switch(graph, rng)
        if geometry is not None:
            b = _nearer_stub(graph, geometry, a, b, rng)
        if not is_useful_switch(graph, a, b):
            continue
        debt = 0.0
        if geometry is not None:
            debt = _link_energy_change(graph, geometry, a, b) + math.log(1 - unit(rng))
        if debt > _MAX_DEBT:
            continue
        old_mate = graph.mate[a]
        _copy_into(trial, values)
        switch_and_update(graph, a, b, weights, trial)

        energy = _energy_change(state, local, values, trial)
        debt += min(energy, 0.0)
        passed = _metropolis(energy, rng) and (any_global or debt <= 0)
        # Every node still reaches one of the two new edges, so these need only reach each other.
        passed = passed and has_path(graph, graph.tail[a], graph.tail[old_mate])
        if weak_point_cost is not None and passed and weak_point_cost:
            trial_weak = count_weak_points(graph)
            passed = _metropolis(weak_point_cost * (trial_weak - weak), rng)
        if weak_point_cost is not None and passed and any_global:
            measure_global(graph, state.wanted, trial)
            energy = _energy_change(state, global_metrics, values, trial)
            passed = _metropolis(energy, rng) and debt + min(energy, 0.0) <= 0
        if not passed:
            switch_stubs(graph, a, old_mate)
            continue

        _copy_into(values, trial)
        weak = trial_weak
        now = _miss_score(state, values)
        if now < least:
            least, best_step = now, step
    return step, best_step


@kernel
def _link_energy_change(graph: Pairing, geometry: SiteGeometry, a: int, b: int) -> float:
    u, v, x, y, degree = graph.tail[a], graph.head[a], graph.tail[b], graph.head[b], graph.degree
    new = link_energy(geometry, degree, u, x) + link_energy(geometry, degree, v, y)
    return new - link_energy(geometry, degree, u, v) - link_energy(geometry, degree, x, y)


@kernel
def _metropolis(energy: float, rng: RandomState) -> bool:
    return energy <= 0 or unit(rng) < math.exp(-energy)


@kernel
def _copy_into(target: FloatArray, source: FloatArray) -> None:
    """Copy an array. A slice assignment is slow to compile."""
    for index in range(len(source)):
        target[index] = source[index]


def _initial_state(targets: list[Target]) -> TargetState:
    """Start the targets at rest, with their step sizes unknown."""
    starts = (False, False, -np.inf, np.inf, 1.0, 0.0, _RESTING_PENALTY)
    state = TargetState(*(np.full(len(TRACKED_METRICS), start) for start in starts))
    for target in targets:
        metric, (low, high) = TRACKED_METRICS.index(target.tracked_metric), target.search_range
        state.wanted[metric], state.unit[metric] = True, target.unit
        state.required[metric] = not target.substitute
        # Two targets can share a metric.
        state.low[metric] = max(state.low[metric], low)
        state.high[metric] = min(state.high[metric], high)
    return state


@kernel
def _miss_score(state: TargetState, values: FloatArray) -> float:
    """Count the targets that are missed, and add a fraction that grows with their excess."""
    misses, distance = 0, 0.0
    for metric in range(len(values)):
        if state.wanted[metric]:
            excess = _excess(state, metric, values[metric])
            misses += state.required[metric] and excess > 0
            distance += excess / state.unit[metric]
    return misses + distance / (1 + distance)


@kernel
def _energy_change(
    state: TargetState, metrics: range, before: FloatArray, after: FloatArray
) -> float:
    """Return the energy that a switch adds on these metrics, and adapt their state to it."""
    energy = 0.0
    for metric in metrics:
        if not state.wanted[metric]:
            continue
        excess = _excess(state, metric, before[metric])
        state.penalty[metric] = _next_penalty(state.penalty[metric], excess > 0)
        moved, step_size = abs(after[metric] - before[metric]), state.step_size[metric]
        if moved > 1e-9 * abs(before[metric]) + 1e-15:  # by more than rounding
            step_size += (moved - step_size) / _STEP_SIZE_MEMORY if step_size else moved
            state.step_size[metric] = step_size
            added = _excess(state, metric, after[metric]) - excess
            energy += state.penalty[metric] * added / step_size
    return energy


@kernel
def _next_penalty(penalty: float, missed: bool) -> float:
    if not missed:
        return max(penalty / _PENALTY_GROWTH, _RESTING_PENALTY)
    return penalty * _PENALTY_GROWTH if penalty < _MAX_PENALTY else _RESTART_PENALTY


@kernel
def _excess(state: TargetState, metric: int, value: float) -> float:
    return float(max(state.low[metric] - value, value - state.high[metric], 0.0))


@kernel
def propose_switch(graph: Pairing, rng: RandomState) -> tuple[int, int]:
    """Draw two stubs to pair: any two, or two that close a short random walk into a cycle.

    Random pairs alone would hardly ever make a short cycle in a large graph.
    """
    a = int(below(rng, len(graph.mate)))
    kind = unit(rng)
    if kind < _SHARE_ANYWHERE:
        return a, int(below(rng, len(graph.mate)))
    triangle = kind < _SHARE_ANYWHERE + _SHARE_TRIANGLES
    cycle = 3 if triangle else 3 + below(rng, _LONGEST_CYCLE - 2)
    b = _sibling_stub(graph, a, rng)
    for _ in range(cycle - 1):
        b = _sibling_stub(graph, graph.mate[b], rng)
    return a, b


@kernel
def _nearer_stub(graph: Pairing, geometry: SiteGeometry, a: int, b: int, rng: RandomState) -> int:
    """Most of the time, replace the stub b by one at a site near that of a."""
    site = draw_partner(geometry, graph.tail[a], int(below(rng, CURVES)), rng)
    if site == NOWHERE or unit(rng) > _SHARE_NEAR:
        return b
    return int(graph.start[site] + below(rng, graph.degree[site]))


@kernel
def is_useful_switch(graph: Pairing, a: int, b: int) -> bool:
    """Tell whether pairing a and b keeps the graph simple, and does more than swap two leaves."""
    u, v, x, y = graph.tail[a], graph.head[a], graph.tail[b], graph.head[b]
    if u == x or v == y:
        return False
    if graph.degree[v] + graph.degree[x] == 2 or graph.degree[u] + graph.degree[y] == 2:
        return False
    return not (has_edge(graph, u, x) or has_edge(graph, v, y))


@kernel
def _sibling_stub(graph: Pairing, stub: int, rng: RandomState) -> int:
    """Draw another stub of the same node. A leaf has only the one."""
    node = graph.tail[stub]
    if graph.degree[node] == 1:
        return stub
    other: int = graph.start[node] + below(rng, graph.degree[node] - 1)
    return other + (other >= stub)
