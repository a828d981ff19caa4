"""Follow one cascade: balance, solve, observe, act and trip, until nothing is overloaded."""

from typing import NamedTuple

import numpy as np

from ensemble.base.errors import RunError
from ensemble.failures import instant, timed
from ensemble.failures.base_case import OVERLOAD, BaseCase
from ensemble.failures.redispatch import (
    LOWER,
    RAISE,
    SHED,
    Redispatch,
    apply_moves,
    solve_with_highs,
    solve_with_simplex,
)
from ensemble.grid.dc_case import DcCase, loading
from ensemble.grid.power_flow import State, balance, copy_state, open_branch, solve_flows
from ensemble.kernels import BoolArray, Edges, FloatArray, IntArray, borrowing, kernel
from ensemble.metrics.adjacency import Adjacency, adjacency
from ensemble.metrics.centers import UNREACHED, spread

CONTROLS = ("network", "perfect", "none")
NETWORK, PERFECT, NONE = range(3)
NEVER = -1
_ENDED, _NEEDS_HIGHS, _SINGULAR = range(3)


class Rules(NamedTuple):
    """The instant rules have no use for `ramp` and `reaction`."""

    is_timed: bool
    control: int
    ramp: float
    reaction: float


class ControlNetwork(NamedTuple):
    """A layer as kernels take it. Bus b is the grid's node `node_of[b]`, at site `site_of[b]`."""

    links: Edges
    centers: IntArray
    has_battery: BoolArray
    node_of: IntArray
    site_of: IntArray


class Failures(NamedTuple):
    """What fails at the start: the grid's branches and nodes, and the layer's nodes and links."""

    branches: IntArray
    buses: IntArray
    nodes: IntArray
    links: IntArray
    """As rows of the layer's links."""


class Reach(NamedTuple):
    """The cyber nodes that are intact, powered by the grid, and reached, and what these control."""

    graph: Adjacency
    intact: BoolArray
    powered: BoolArray
    reached: BoolArray
    controllable: BoolArray


class Dependence(NamedTuple):
    """What a cascade owed to its layer. Turns count only if something was overloaded.

    Power and reach never come back, so each number of turns means the first so many. A layer that
    reaches no more than this one, but each grid node while it was needed, has the same cascade.
    """

    turns: IntArray
    """Its one item counts the operator's."""
    powered: IntArray
    """For how many turns each cyber node had the grid's power."""
    reached: IntArray
    needed: IntArray
    """Up to which turn a grid node was moved, or the end of a branch that bound the moves."""
    used: FloatArray
    """The MW moved and shed at each grid node."""


class History(NamedTuple):
    """What each step did. A step lasts from one round of trips, or one turn, to the next."""

    steps: IntArray
    """Its one item counts them."""
    time: FloatArray
    served: FloatArray
    """The load in MW once the step has balanced the islands."""
    shed: FloatArray
    moved: FloatArray
    branch_lost_in: IntArray
    generator_lost_in: IntArray
    """The step in which each branch, or each node's generation, was lost, or NEVER."""


class Cascade(NamedTuple):
    """The course of one scenario."""

    state: State
    reach: Reach
    clock: timed.Clock
    history: History
    dependence: Dependence


def simulate(base: BaseCase, rules: Rules, network: ControlNetwork, failures: Failures) -> Cascade:
    """Return the cascade at its end."""
    case, cascade = base.case, _start(base.case, base.state, rules, network, failures)
    while (status := _run(case, rules, network, cascade)) == _NEEDS_HIGHS:
        problem = _redispatch(case, rules, network, cascade)
        if (moves := solve_with_highs(case, cascade.state, problem)) is not None:
            _carry_out(case, cascade, moves, problem.seen & rules.is_timed)
        is_saved = moves is not None and not rules.is_timed
        if is_saved or not _trip(case, rules, cascade):
            break
    if status == _SINGULAR:
        raise RunError("the reactances that a failure left cancel, so the loss is unknown")
    _observe(rules, network, cascade.state, cascade.reach)
    return cascade


@kernel
def _run(case: DcCase, rules: Rules, network: ControlNetwork, cascade: Cascade) -> int:
    """Repeat the steps until the end, or until HiGHS, which no kernel can call, must act."""
    state, reach, clock, history, dependence = cascade
    while True:
        if rules.is_timed:
            timed.balance(case, state, rules.ramp)
        else:
            balance(case, state)
        _record_step(case, state, clock.now[0], history)
        if not solve_flows(case, state):
            return _SINGULAR
        if clock.now[0] >= clock.next_turn[0] and _is_overloaded(case, state):
            _observe(rules, network, state, reach)
            _record_turn(reach, dependence)
            if not _act(case, rules, network, cascade):
                return _NEEDS_HIGHS
        if not _trip(case, rules, cascade):
            return _ENDED


@kernel
def _start(
    case: DcCase, before: State, rules: Rules, network: ControlNetwork, failures: Failures
) -> Cascade:
    state, branches, buses = copy_state(before), len(case.ends), len(case.load)
    for branch in failures.branches:
        open_branch(case, state, branch)
    for bus in failures.buses:
        state.load[bus] = state.output[bus] = state.capacity[bus] = 0.0

    nodes, links = len(network.has_battery), network.links.copy()
    for link in failures.links:
        links[link, 1] = links[link, 0]  # a loop leads nowhere
    intact = np.ones(nodes, np.bool_)
    for node in failures.nodes:
        intact[node] = False
    graph, controllable = adjacency(nodes, links), np.ones(buses, np.bool_)
    reach = Reach(graph, intact, intact.copy(), intact.copy(), controllable)
    dependence = Dependence(
        np.zeros(1, np.int64), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64),
        np.zeros(buses, np.int64), np.zeros(buses),
    )  # fmt: skip

    first_turn = np.inf if rules.control == NONE else rules.reaction
    clock = timed.Clock(np.zeros(branches), np.zeros(1), np.full(1, first_turn))
    most = branches + timed.MOST_TURNS + 1
    history = History(
        np.zeros(1, np.int64), np.zeros(most), np.zeros(most), np.zeros(most), np.zeros(most),
        np.full(branches, NEVER), np.full(buses, NEVER),
    )  # fmt: skip
    return Cascade(state, reach, clock, history, dependence)


@kernel
def _observe(rules: Rules, network: ControlNetwork, state: State, reach: Reach) -> None:
    """Find which cyber nodes have power and reach a center, and which buses they control."""
    has_generation = np.zeros(len(state.island), np.bool_)
    for node, island in enumerate(state.island):
        has_generation[island] |= state.capacity[node] > 0
        reach.controllable[node] = rules.control == PERFECT
    reach.powered[:] = True
    for site in network.site_of:
        reach.powered[site] = False
    for bus, node in enumerate(network.node_of):
        reach.powered[network.site_of[bus]] |= has_generation[state.island[node]]
    find_reached(network, reach)
    for bus, node in enumerate(network.node_of):
        reach.controllable[node] |= reach.reached[network.site_of[bus]]


@kernel
def find_reached(network: ControlNetwork, reach: Reach) -> None:
    """Search from the centers, through the nodes that are intact and have power or a battery."""
    hops, order = np.empty(len(reach.intact), np.int64), np.empty(len(reach.intact), np.int64)
    for node, intact in enumerate(reach.intact):
        works = intact and (reach.powered[node] or network.has_battery[node])
        hops[node], reach.reached[node] = UNREACHED if works else 0, False
    for center in network.centers:
        hops[center] = UNREACHED if reach.intact[center] else 0
    for node in order[: spread(reach.graph, network.centers, hops, order)]:
        reach.reached[node] = True


@kernel
def _act(case: DcCase, rules: Rules, network: ControlNetwork, cascade: Cascade) -> bool:
    """Take the operator's turn. Return False to leave it to HiGHS."""
    if not rules.is_timed:
        return not instant.may_relieve_all(case, cascade.state, cascade.reach.controllable)
    problem = _redispatch(case, rules, network, cascade)
    moves, solved = solve_with_simplex(case, cascade.state, problem)
    if solved:
        _carry_out(case, cascade, moves, problem.seen)
    return solved


@kernel
def _redispatch(
    case: DcCase, rules: Rules, network: ControlNetwork, cascade: Cascade
) -> Redispatch:
    state, controllable = cascade.state, cascade.reach.controllable
    if rules.is_timed:
        return timed.redispatch(case, state, controllable, rules.ramp, len(network.node_of))
    return instant.redispatch(case, state, controllable)


@kernel
def _carry_out(case: DcCase, cascade: Cascade, moves: FloatArray, seen: BoolArray) -> None:
    """Make the moves, and record them and the `seen` branches that had a say in them."""
    state, _, _, history, dependence = cascade
    step, turn, before = history.steps[0] - 1, dependence.turns[0], state.flow.copy()
    for node in range(len(moves)):
        moved, shed = moves[node, RAISE] + moves[node, LOWER], moves[node, SHED]
        if moved or shed:
            history.moved[step] += moved
            history.shed[step] += shed
            dependence.used[node] += moved + shed
            dependence.needed[node] = turn
    if history.moved[step] or history.shed[step]:
        apply_moves(state, moves)
        solve_flows(case, state)
    for branch, flow in enumerate(state.flow):
        fullest = max(loading(case, branch, before[branch]), loading(case, branch, flow))
        if seen[branch] and fullest * OVERLOAD > 1:
            dependence.needed[case.ends[branch, 0]] = dependence.needed[case.ends[branch, 1]] = turn


@borrowing
def _trip(case: DcCase, rules: Rules, cascade: Cascade) -> bool:
    """Let the relays act. Return False if the cascade has ended."""
    if not _is_overloaded(case, cascade.state):
        return False
    if rules.is_timed:
        return timed.advance(case, cascade.state, cascade.clock)
    instant.trip(case, cascade.state)
    return True


@borrowing
def _is_overloaded(case: DcCase, state: State) -> bool:
    branch = 0
    while branch < len(state.flow) and loading(case, branch, state.flow[branch]) <= OVERLOAD:
        branch += 1
    return branch < len(state.flow)


@borrowing
def _record_step(case: DcCase, state: State, now: float, history: History) -> None:
    step, served = history.steps[0], 0.0
    for branch, in_service in enumerate(state.in_service):
        if not in_service and history.branch_lost_in[branch] == NEVER:
            history.branch_lost_in[branch] = step
    for node, capacity in enumerate(state.capacity):
        served += state.load[node]
        if capacity < case.capacity[node] and history.generator_lost_in[node] == NEVER:
            history.generator_lost_in[node] = step
    history.time[step], history.served[step], history.steps[0] = now, served, step + 1


@borrowing
def _record_turn(reach: Reach, dependence: Dependence) -> None:
    dependence.turns[0] += 1
    for node in range(len(reach.intact)):
        dependence.powered[node] += reach.powered[node]
        dependence.reached[node] += reach.reached[node]
