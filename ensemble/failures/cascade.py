"""Trip overloaded branches one by one, until the grid holds or the operator may have a plan."""

from typing import NamedTuple

import numpy as np

from ensemble.grid.dc_case import DcCase
from ensemble.grid.power_flow import State, balance, lose, sensitivities, solve_flows
from ensemble.kernels import BoolArray, IntArray, kernel
from ensemble.metrics.adjacency import Adjacency
from ensemble.metrics.centers import UNREACHED, spread

CONTROLS = ("network", "perfect", "none")
NETWORK, PERFECT, NONE = range(3)
HOLDS, SINGULAR = -1, -2

OVERLOAD = 1 + 1e-6
_TIE = 1 - 1e-9
_SCREENED = 8  # of the overloads, from the worst down


class Cyber(NamedTuple):
    """A layer, and its hold on the grid: bus b is the node `node[b]`, at the site `site[b]`."""

    graph: Adjacency
    centers: IntArray
    node: IntArray
    site: IntArray
    control: int
    batteries: bool


class Reach(NamedTuple):
    """The sites whose cyber node works, those that reach a center, and the nodes under control."""

    works: BoolArray
    reached: BoolArray
    controllable: BoolArray


@kernel
def advance(
    case: DcCase, state: State, cyber: Cyber, reach: Reach, lost: IntArray, step: int
) -> int:
    """Lose these branches, and then others. Return the one that trips unless there is a plan."""
    for branch in lost:
        lose(case, state, branch, step)
    while True:
        balance(case, state)
        if not solve_flows(case, state):
            return SINGULAR
        worst = overloads(case, state, OVERLOAD, _SCREENED)
        if len(worst) == 0 or cyber.control != NONE:
            _update_reach(case, state, cyber, reach)
        if len(worst) == 0:
            return HOLDS
        first, most = 0, abs(state.flow[worst[0]]) / case.rating[worst[0]]
        while abs(state.flow[first]) / case.rating[first] < _TIE * most:
            first += 1
        hopeful = cyber.control != NONE
        for branch in worst:
            hopeful = hopeful and _can_relieve(case, state, reach.controllable, branch)
        if hopeful:
            return first
        step += 1
        lose(case, state, first, step)


@kernel
def overloads(case: DcCase, state: State, beyond: float, most: int) -> IntArray:
    """Return up to `most` branches whose flow over rating is `beyond` this, the worst first."""
    worst, loading, count = np.empty(most + 1, np.int64), np.empty(most + 1), 0
    for branch in range(len(case.ends)):
        if abs(state.flow[branch]) > beyond * case.rating[branch]:
            own, place = abs(state.flow[branch]) / case.rating[branch], count
            while place and loading[place - 1] < own:
                worst[place], loading[place] = worst[place - 1], loading[place - 1]
                place -= 1
            worst[place], loading[place], count = branch, own, min(count + 1, most)
    return worst[:count]


@kernel
def _update_reach(case: DcCase, state: State, cyber: Cyber, reach: Reach) -> None:
    """Islands only split, so a cyber node that has lost its power never gets it back."""
    powered, fed = np.zeros(len(state.island), np.bool_), np.full(len(reach.works), cyber.batteries)
    for node in range(len(powered)):
        powered[state.island[node]] |= case.capacity[node] > 0
        reach.controllable[node] = cyber.control == PERFECT
    for bus in range(len(cyber.node)):
        fed[cyber.site[bus]] |= powered[state.island[cyber.node[bus]]]
    for center in cyber.centers:
        fed[center] = True
    hops, order = np.empty(len(fed), np.int64), np.empty(len(fed), np.int64)
    for site in range(len(fed)):
        hops[site] = UNREACHED if reach.works[site] and fed[site] else 0
        reach.reached[site] = False
    for site in order[: spread(cyber.graph, cyber.centers, hops, order)]:
        reach.reached[site] = True
    for bus in range(len(cyber.node)):
        reach.controllable[cyber.node[bus]] |= reach.reached[cyber.site[bus]]


@kernel
def _can_relieve(case: DcCase, state: State, controllable: BoolArray, branch: int) -> bool:
    """Tell whether this branch alone could be brought within its rating. If not, no plan can.

    The most relief is the least of a convex function of the price of balance, and every price
    bounds it. So the price is bisected only until its bound settles the question.
    """
    shares, island = sensitivities(case, state, branch), state.island[case.ends[branch, 0]]
    sign, count = 1.0 if state.flow[branch] > 0 else -1.0, 0
    less, more, low, high = np.empty(len(shares)), np.empty(len(shares)), np.inf, -np.inf
    for node in range(len(shares)):
        if controllable[node] and state.island[node] == island:
            shares[count], less[count] = sign * shares[node], state.output[node]
            more[count] = case.capacity[node] - state.output[node] + state.load[node]
            low, high = min(low, shares[count]), max(high, shares[count])
            count += 1
    needed = abs(state.flow[branch]) - OVERLOAD * case.rating[branch]
    for _ in range(12):
        price, relief, imbalance = (low + high) / 2, 0.0, 0.0
        for index in range(count):
            change = more[index] if shares[index] < price else -less[index]
            relief += change * (price - shares[index])
            imbalance += change
        if relief < needed:
            return False
        low, high = (low, price) if imbalance > 0 else (price, high)
    return True
