"""Follow one cascade: balance, solve, observe, act and trip, until nothing is overloaded."""

from typing import NamedTuple

import numpy as np

from ensemble.base.errors import RunError
from ensemble.failures import instant
from ensemble.failures.base_case import OVERLOAD, BaseCase
from ensemble.failures.redispatch import SHED, apply_moves, solve_with_highs
from ensemble.grid.dc_case import DcCase, loading
from ensemble.grid.power_flow import State, balance, copy_state, open_branch, solve_flows
from ensemble.kernels import BoolArray, Edges, IntArray, kernel
from ensemble.metrics.adjacency import Adjacency, adjacency
from ensemble.metrics.centers import UNREACHED, spread

CONTROLS = ("network", "perfect", "none")
NETWORK, PERFECT, NONE = range(3)
_ENDED, _NEEDS_HIGHS, _SINGULAR = range(3)


class ControlNetwork(NamedTuple):
    """A layer as kernels take it. Bus b is the grid's node `node_of[b]`, at site `site_of[b]`."""

    links: Edges
    centers: IntArray
    has_battery: BoolArray
    node_of: IntArray
    site_of: IntArray


class Failures(NamedTuple):
    """The branches and the cyber nodes that fail at the start."""

    branches: IntArray
    nodes: IntArray


class Reach(NamedTuple):
    """The cyber nodes that are `intact`, those that reach a center, and what these control."""

    graph: Adjacency
    intact: BoolArray
    reached: BoolArray
    controllable: BoolArray


class Cascade(NamedTuple):
    """The course of one scenario."""

    state: State
    reach: Reach
    trip_step: IntArray
    """The step, counted from 1, in which each branch tripped, or 0."""
    steps: IntArray
    """Its one item counts the steps so far."""

    @property
    def tripped(self) -> IntArray:
        """The branches that tripped, in that order."""
        return np.argsort(self.trip_step, kind="stable")[np.sum(self.trip_step == 0) :]


def simulate(
    base: BaseCase, control: int, network: ControlNetwork, failures: Failures
) -> tuple[Cascade, float]:
    """Return the cascade at its end, and the MW that the operator shed."""
    case, cascade, shed = base.case, _start(base.case, base.state, network, failures), 0.0
    while (status := _run(case, control, network, cascade)) == _NEEDS_HIGHS:
        problem = instant.redispatch(case, cascade.state, cascade.reach.controllable)
        if (moves := solve_with_highs(case, cascade.state, problem)) is not None:
            apply_moves(cascade.state, moves)
            solve_flows(case, cascade.state)
            shed = moves[:, SHED].sum()
            break
        _trip(case, cascade)
    if status == _SINGULAR:
        raise RunError("the reactances that a failure left cancel, so the loss is unknown")
    _observe(control, network, cascade)
    return cascade, shed


@kernel
def _run(case: DcCase, control: int, network: ControlNetwork, cascade: Cascade) -> int:
    """Repeat the steps until the end, or until HiGHS must act for the operator: no kernel can."""
    state = cascade.state
    while True:
        balance(case, state)
        if not solve_flows(case, state):
            return _SINGULAR
        if not _is_overloaded(case, state):
            return _ENDED
        if control != NONE:
            _observe(control, network, cascade)
            if instant.may_relieve_all(case, state, cascade.reach.controllable):
                return _NEEDS_HIGHS
        _trip(case, cascade)


@kernel
def _start(case: DcCase, before: State, network: ControlNetwork, failures: Failures) -> Cascade:
    state, nodes = copy_state(before), len(network.has_battery)
    for branch in failures.branches:
        open_branch(case, state, branch)
    intact, controllable = np.ones(nodes, np.bool_), np.empty(len(case.load), np.bool_)
    for node in failures.nodes:
        intact[node] = False
    reach = Reach(adjacency(nodes, network.links), intact, np.empty_like(intact), controllable)
    return Cascade(state, reach, np.zeros(len(case.ends), np.int64), np.zeros(1, np.int64))


@kernel
def _is_overloaded(case: DcCase, state: State) -> bool:
    overloaded = False
    for branch, flow in enumerate(state.flow):
        overloaded |= loading(case, branch, flow) > OVERLOAD
    return overloaded


@kernel
def _observe(control: int, network: ControlNetwork, cascade: Cascade) -> None:
    """Find what the operator reaches. Islands only split, so a node never gets its power back."""
    state, reach = cascade.state, cascade.reach
    live, powered = np.zeros(len(state.island), np.bool_), network.has_battery.copy()
    for node, island in enumerate(state.island):
        live[island] |= state.capacity[node] > 0
        reach.controllable[node] = control == PERFECT
    for bus, node in enumerate(network.node_of):
        powered[network.site_of[bus]] |= live[state.island[node]]
    for center in network.centers:
        powered[center] = True
    hops, order = np.empty(len(powered), np.int64), np.empty(len(powered), np.int64)
    for site in range(len(powered)):
        hops[site] = UNREACHED if reach.intact[site] and powered[site] else 0
        reach.reached[site] = False
    for site in order[: spread(reach.graph, network.centers, hops, order)]:
        reach.reached[site] = True
    for bus, node in enumerate(network.node_of):
        reach.controllable[node] |= reach.reached[network.site_of[bus]]


@kernel
def _trip(case: DcCase, cascade: Cascade) -> None:
    cascade.steps[0] += 1
    for branch in instant.trip(case, cascade.state):
        cascade.trip_step[branch] = cascade.steps[0]
