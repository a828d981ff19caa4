"""Balance the islands of a grid that is losing branches, and solve its DC power flow."""

from typing import NamedTuple, Self

import numpy as np

from ensemble.grid.dc_case import DcCase
from ensemble.grid.factor import Factor, new_factor, refresh, remove_branch, solve
from ensemble.kernels import BoolArray, FloatArray, IntArray, kernel
from ensemble.kernels.sets import root_of

IN_SERVICE = -1
_ROUNDING = 1e-8  # of all the power that is injected


class State(NamedTuple):
    load: FloatArray
    output: FloatArray
    island: IntArray
    """Each node's, named by one of its nodes."""
    flow: FloatArray
    lost_at: IntArray
    """The step at which each branch was lost, or IN_SERVICE."""
    dc_on: BoolArray
    factor: Factor

    @classmethod
    def of(cls, case: DcCase) -> Self:
        """Return the file's dispatch, with no flows yet."""
        nodes = case.load.copy(), case.output.copy(), np.arange(len(case.load))
        branches = np.zeros(len(case.ends)), np.full(len(case.ends), IN_SERVICE)
        dc_on = np.ones(len(case.dc_branch), bool)
        return cls(*nodes, *branches, dc_on, new_factor(case.pattern, case.susceptance))


@kernel
def copied(state: State) -> State:
    load, output, island, flow, lost_at, dc_on, (own, weight, share, pivot, stale, work) = state
    factor = Factor(
        own.copy(), weight.copy(), share.copy(), pivot.copy(), stale.copy(), work.copy()
    )
    return State(
        load.copy(), output.copy(), island.copy(), flow.copy(), lost_at.copy(), dc_on.copy(), factor
    )


@kernel
def lose(case: DcCase, state: State, branch: int, step: int) -> None:
    state.lost_at[branch] = step
    remove_branch(case.pattern, state.factor, branch)
    for line in range(len(case.dc_branch)):
        state.dc_on[line] &= case.dc_branch[line] != branch


@kernel
def balance(case: DcCase, state: State) -> None:
    """Find the islands, and make each one's generation meet its load."""
    island = state.island
    for node in range(len(island)):
        island[node] = node
    for branch in range(len(case.ends)):
        if state.lost_at[branch] == IN_SERVICE and case.susceptance[branch]:
            one, other = (
                root_of(island, case.ends[branch, 0]),
                root_of(island, case.ends[branch, 1]),
            )
            island[max(one, other)] = min(one, other)
    load, output, capacity = np.zeros(len(island)), np.zeros(len(island)), np.zeros(len(island))
    for node in range(len(island)):
        own = island[node] = island[island[node]]  # a parent comes before its children
        load[own] += state.load[node]
        output[own] += state.output[node]
        capacity[own] += case.capacity[node]

    imports = _imports(case, state, load, capacity)
    for node in range(len(island)):
        own = island[node]
        demand = max(load[own] - imports[own], 0.0)
        if output[own] > demand:
            state.output[node] *= demand / output[own]
        elif capacity[own] < demand:
            state.output[node] = case.capacity[node]
            state.load[node] *= max(capacity[own] + imports[own], 0.0) / max(load[own], 1e-300)
        elif output[own] < demand:
            spare = case.capacity[node] - state.output[node]
            state.output[node] += spare * (demand - output[own]) / (capacity[own] - output[own])


@kernel
def _imports(case: DcCase, state: State, load: FloatArray, capacity: FloatArray) -> FloatArray:
    """Sum what DC lines bring to each island. They stop where it cannot be taken, or be made."""
    while True:
        imports, settled = np.zeros(len(load)), True
        for line in range(len(case.dc_ends)):
            for end in range(2 * state.dc_on[line]):
                imports[state.island[case.dc_ends[line, end]]] += case.dc_injections[line, end]
        for line in range(len(case.dc_ends)):
            for end in range(2 * state.dc_on[line]):
                own = state.island[case.dc_ends[line, end]]
                if not -capacity[own] <= imports[own] * (1 - _ROUNDING) <= load[own]:
                    state.dc_on[line] = settled = False
        if settled:
            return imports


@kernel
def solve_flows(case: DcCase, state: State) -> bool:
    """Say whether the flows meet every node's injection, as negative reactances may prevent."""
    excess, angle = np.empty(len(state.load)), np.empty(len(state.load))
    for node in range(len(excess)):
        excess[node] = state.output[node] - state.load[node]
    for line in range(len(case.dc_ends)):
        for end in range(2 * state.dc_on[line]):
            excess[case.dc_ends[line, end]] += case.dc_injections[line, end]
    for branch in range(len(case.ends)):
        if state.lost_at[branch] == IN_SERVICE:
            excess[case.ends[branch, 0]] -= case.shifted[branch]
            excess[case.ends[branch, 1]] += case.shifted[branch]
    scale = 1.0
    for node in range(len(excess)):
        angle[node] = excess[node]
        scale += abs(excess[node])

    refresh(case.pattern, state.factor)
    solve(case.pattern, state.factor, angle)
    for branch in range(len(case.ends)):
        u, v, state.flow[branch] = case.ends[branch, 0], case.ends[branch, 1], 0.0
        if state.lost_at[branch] == IN_SERVICE:
            driven = case.susceptance[branch] * (angle[u] - angle[v])
            state.flow[branch] = driven + case.shifted[branch]
            excess[u] -= driven
            excess[v] += driven
    met = True
    for node in range(len(excess)):
        met &= abs(excess[node]) <= _ROUNDING * scale
    return met


@kernel
def sensitivities(case: DcCase, state: State, branch: int) -> FloatArray:
    """Return how much of what each node injects flows over a branch, to its island's reference."""
    shares = np.zeros(len(state.load))
    shares[case.ends[branch, 0]] = case.susceptance[branch]
    shares[case.ends[branch, 1]] = -case.susceptance[branch]
    solve(case.pattern, state.factor, shares)
    return shares
