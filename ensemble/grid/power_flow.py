"""Balance the islands of a grid that is losing branches, and solve its DC power flow."""

from typing import NamedTuple, Self

import numpy as np

from ensemble.grid.dc_case import DcCase
from ensemble.grid.factor import Factor, copy_factor, new_factor, refactorise, remove_branch, solve
from ensemble.kernels import BoolArray, FloatArray, IntArray, kernel
from ensemble.kernels.sets import root_of

BALANCED = 1e-6
"""An island whose generation and load differ by no more MW than this is balanced."""

_ROUNDING = 1e-8  # of all the power that is injected


class State(NamedTuple):
    """What changes in a `DcCase` as its equipment is lost."""

    load: FloatArray
    output: FloatArray
    capacity: FloatArray
    island: IntArray
    """Each node's, named by the first of its nodes."""
    flow: FloatArray
    in_service: BoolArray
    dc_on: BoolArray
    factor: Factor

    @classmethod
    def of(cls, case: DcCase) -> Self:
        """Return the file's dispatch, with no flows yet."""
        nodes = case.load.copy(), case.output.copy(), case.capacity.copy()
        branches = np.zeros(len(case.ends)), np.ones(len(case.ends), bool)
        dc_on = np.ones(len(case.dc_branch), bool)
        factor = new_factor(case.pattern, case.susceptance)
        return cls(*nodes, np.arange(len(case.load)), *branches, dc_on, factor)


@kernel
def copy_state(state: State) -> State:
    return State(
        state.load.copy(),
        state.output.copy(),
        state.capacity.copy(),
        state.island.copy(),
        state.flow.copy(),
        state.in_service.copy(),
        state.dc_on.copy(),
        copy_factor(state.factor),
    )


@kernel
def open_branch(case: DcCase, state: State, branch: int) -> None:
    state.in_service[branch] = False
    remove_branch(case.pattern, state.factor, branch)
    for line in range(len(case.dc_branch)):
        state.dc_on[line] &= case.dc_branch[line] != branch


@kernel
def find_islands(case: DcCase, state: State) -> None:
    island = state.island
    for node in range(len(island)):
        island[node] = node
    for branch in range(len(case.ends)):
        if state.in_service[branch] and case.susceptance[branch]:
            one = root_of(island, case.ends[branch, 0])
            other = root_of(island, case.ends[branch, 1])
            island[max(one, other)] = min(one, other)
    for node in range(len(island)):
        island[node] = island[island[node]]  # a parent comes before its children


@kernel
def balance(case: DcCase, state: State) -> None:
    """Make each island's generation meet its load at once, as far as its capacity allows."""
    find_islands(case, state)
    nodes = len(state.island)
    load, output, capacity = np.zeros(nodes), np.zeros(nodes), np.zeros(nodes)
    absorbed = np.zeros(nodes)  # by external grids, whose output is negative
    for node, own in enumerate(state.island):
        load[own] += state.load[node]
        output[own] += state.output[node]
        capacity[own] += state.capacity[node]
        absorbed[own] += min(state.output[node], 0.0)
    imports = dc_imports(case, state)
    for node, own in enumerate(state.island):
        demand = load[own] - imports[own] if absorbed[own] else max(load[own] - imports[own], 0.0)
        if output[own] > demand and absorbed[own]:
            part = min(state.output[node], 0.0) / absorbed[own]
            state.output[node] -= part * (output[own] - demand)
        elif output[own] > demand:
            state.output[node] *= demand / output[own]
        elif capacity[own] < demand:
            state.output[node] = state.capacity[node]
            state.load[node] *= max(capacity[own] + imports[own], 0.0) / max(load[own], 1e-300)
        elif output[own] < demand:
            spare = state.capacity[node] - state.output[node]
            state.output[node] += spare * (demand - output[own]) / (capacity[own] - output[own])


@kernel
def dc_imports(case: DcCase, state: State) -> FloatArray:
    """Sum what DC lines bring to each island, and stop those that it cannot absorb or supply."""
    if not len(case.dc_ends):
        return np.zeros(len(state.load))
    intake, capacity = np.zeros(len(state.load)), np.zeros(len(state.load))
    for node, island in enumerate(state.island):
        intake[island] += np.inf if state.output[node] < 0 else state.load[node]
        capacity[island] += state.capacity[node]
    while True:
        imports, settled = np.zeros(len(intake)), True
        for line in range(len(case.dc_ends)):
            for end in range(2 * state.dc_on[line]):
                imports[state.island[case.dc_ends[line, end]]] += case.dc_injections[line, end]
        for line in range(len(case.dc_ends)):
            for end in range(2 * state.dc_on[line]):
                own = state.island[case.dc_ends[line, end]]
                least, most = -capacity[own] - BALANCED, intake[own] + BALANCED
                if not least <= imports[own] * (1 - _ROUNDING) <= most:
                    state.dc_on[line] = settled = False
        if settled:
            return imports


@kernel
def solve_flows(case: DcCase, state: State) -> bool:
    """Set the flows. Return False if there are none, because negative reactances cancel."""
    excess, angle = np.empty(len(state.load)), np.empty(len(state.load))
    for node in range(len(excess)):
        excess[node] = state.output[node] - state.load[node]
    for line in range(len(case.dc_ends)):
        for end in range(2 * state.dc_on[line]):
            excess[case.dc_ends[line, end]] += case.dc_injections[line, end]
    for branch in range(len(case.ends)):
        if state.in_service[branch]:
            excess[case.ends[branch, 0]] -= case.shifted[branch]
            excess[case.ends[branch, 1]] += case.shifted[branch]
    scale = 1.0
    for node in range(len(excess)):
        angle[node] = excess[node]
        scale += abs(excess[node])

    refactorise(case.pattern, state.factor)
    solve(case.pattern, state.factor, angle)
    for branch in range(len(case.ends)):
        u, v, state.flow[branch] = case.ends[branch, 0], case.ends[branch, 1], 0.0
        if state.in_service[branch]:
            driven = case.susceptance[branch] * (angle[u] - angle[v])
            state.flow[branch] = driven + case.shifted[branch]
            excess[u] -= driven
            excess[v] += driven
    met = True
    for node in range(len(excess)):
        met &= abs(excess[node]) <= _ROUNDING * scale + 2 * BALANCED
    return met


@kernel
def ptdf(case: DcCase, state: State, branch: int) -> FloatArray:
    """Return the share of each node's injection that takes this branch to the reference node."""
    shares = np.zeros(len(state.load))
    shares[case.ends[branch, 0]] = case.susceptance[branch]
    shares[case.ends[branch, 1]] = -case.susceptance[branch]
    solve(case.pattern, state.factor, shares)
    return shares


@kernel
def extreme_flows(case: DcCase, state: State) -> tuple[FloatArray, FloatArray]:
    """Return each branch's lowest and highest flow: now, or after an outage that splits nothing."""
    lowest, highest = state.flow.copy(), state.flow.copy()
    for outage in range(len(case.ends)):
        after = copy_state(state)
        open_branch(case, after, outage)
        balance(case, after)
        u, v = case.ends[outage, 0], case.ends[outage, 1]
        splits = state.island[u] == state.island[v] and after.island[u] != after.island[v]
        if not splits and solve_flows(case, after):
            for branch, flow in enumerate(after.flow):
                lowest[branch] = min(lowest[branch], flow)
                highest[branch] = max(highest[branch], flow)
    return lowest, highest
