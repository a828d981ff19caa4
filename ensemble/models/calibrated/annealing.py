"""Anneal a simple connected graph towards its targets, by switches."""

import math

import numpy as np

from ensemble.kernels import Edges, FloatArray, IntArray, kernel
from ensemble.kernels.random import RandomState, unit
from ensemble.models.calibrated.frailty import frailty
from ensemble.models.calibrated.gauges import (
    LOCAL,
    Worth,
    read_gauges,
    survey,
    switch_and_update,
    worth_of,
)
from ensemble.models.calibrated.pressure import Goals, as_goals, shortfall, weigh
from ensemble.models.calibrated.proposals import nearer_stub, propose, worth_trying
from ensemble.models.calibrated.targets import Target
from ensemble.models.calibrated.wiring import Wiring, list_edges, reaches, switch, wire
from ensemble.models.terrain import Terrain, link_energy

_LOCAL_GAUGES = len(LOCAL)

_CREDIT = 7.0  # the largest debt. More gives longer links, and less misses more targets.


def anneal(
    degrees: IntArray,
    edges: Edges,
    targets: list[Target],
    caution: float,
    steps: int,
    rng: RandomState,
    terrain: Terrain | None = None,
) -> tuple[Edges, FloatArray, int]:
    """Return the best graph within `steps` proposals, its gauges, and the proposals made.

    Each unit of `frailty` adds `caution` to the energy.
    """

    def run(limit: int, rng: RandomState) -> tuple[Wiring, FloatArray, int, int]:
        graph, goals = wire(degrees, edges), as_goals(targets)
        values = read_gauges(graph, goals.wanted)
        taken, best = _walk(graph, values, goals, worth_of(degrees), caution, limit, rng, terrain)
        return graph, values, taken, best

    same_rng = rng.copy()
    graph, values, taken, best = run(steps, rng)
    if best < taken:
        # Retracing the walk after a miss is cheaper than copying the graph at every improvement.
        graph, values, _, _ = run(best, same_rng)
    return list_edges(graph), values, taken


@kernel
def _walk(
    graph: Wiring,
    values: FloatArray,
    goals: Goals,
    worth: Worth,
    caution: float,
    steps: int,
    rng: RandomState,
    terrain: Terrain | None,
) -> tuple[int, int]:
    """Switch until all goals are met. Return the steps taken, and those to the best graph.

    A switch must pass each test in turn, and the cheap ones come first, so few need a survey. On a
    terrain, links that are longer than chance allows leave a debt, which the targets must repay.
    """
    local, surveyed = range(_LOCAL_GAUGES), range(_LOCAL_GAUGES, len(values))
    trial = np.empty(len(values), np.float64)
    surveying = False
    for gauge in surveyed:
        surveying |= goals.wanted[gauge]
    frail = trial_frail = frailty(graph) if caution else 0
    least = shortfall(goals, values)
    step = best_step = 0
    while step < steps and least > 0:
        step += 1
        a, b = propose(graph, rng)
        if terrain is not None:
            b = nearer_stub(graph, terrain, a, b, rng)
        if not worth_trying(graph, a, b):
            continue
        debt = 0.0
        if terrain is not None:
            debt = _lengthening(graph, terrain, a, b) + math.log(1 - unit(rng))
        if debt > _CREDIT:
            continue
        old_mate = graph.mate[a]
        _assign(trial, values)
        switch_and_update(graph, a, b, worth, trial)

        energy = weigh(goals, local, values, trial)
        debt += min(energy, 0.0)
        passed = _metropolis(energy, rng) and (surveying or debt <= 0)
        # Every node still reaches one of the two new edges, so these need only reach each other.
        passed = passed and reaches(graph, graph.tail[a], graph.tail[old_mate])
        if passed and caution:
            trial_frail = frailty(graph)
            passed = _metropolis(caution * (trial_frail - frail), rng)
        if passed and surveying:
            survey(graph, goals.wanted, trial)
            energy = weigh(goals, surveyed, values, trial)
            passed = _metropolis(energy, rng) and debt + min(energy, 0.0) <= 0
        if not passed:
            switch(graph, a, old_mate)
            continue

        _assign(values, trial)
        frail = trial_frail
        now = shortfall(goals, values)
        if now < least:
            least, best_step = now, step
    return step, best_step


@kernel
def _lengthening(graph: Wiring, terrain: Terrain, a: int, b: int) -> float:
    u, v, x, y, degree = graph.tail[a], graph.head[a], graph.tail[b], graph.head[b], graph.degree
    new = link_energy(terrain, degree, u, x) + link_energy(terrain, degree, v, y)
    return new - link_energy(terrain, degree, u, v) - link_energy(terrain, degree, x, y)


@kernel
def _metropolis(energy: float, rng: RandomState) -> bool:
    return energy <= 0 or unit(rng) < math.exp(-energy)


@kernel
def _assign(target: FloatArray, source: FloatArray) -> None:
    """Copy an array. A slice assignment is slow to compile."""
    for index in range(len(source)):
        target[index] = source[index]
