"""The instant rules: the operator relieves every overload at once, or else the worst one trips."""

import numpy as np

from ensemble.failures.base_case import OVERLOAD
from ensemble.failures.redispatch import LOWER, RAISE, SHED, Redispatch, worst_overloads
from ensemble.grid.dc_case import DcCase, flow_limits, loading
from ensemble.grid.power_flow import State, open_branch, ptdf
from ensemble.kernels import BoolArray, kernel

_MOVE_COST, _SHED_COST = 1e-3, 1e4
"""Of equal plans, take the one that moves the least, since the others overload ever more branches.

That can add at most 2e-7 of the load to what is shed.
"""
_TIE = 1 - 1e-9
_SCREENED = 8  # of the overloads, from the worst down


@kernel
def redispatch(case: DcCase, state: State, controllable: BoolArray) -> Redispatch:
    """The operator knows every flow, and may move generators over their whole range."""
    most, cost = np.zeros((len(controllable), 3)), np.full((len(controllable), 3), _MOVE_COST)
    for node in range(len(controllable)):
        cost[node, SHED] = _SHED_COST
        if controllable[node]:
            most[node, RAISE] = state.capacity[node] - state.output[node]
            most[node, LOWER], most[node, SHED] = max(state.output[node], 0.0), state.load[node]
    return Redispatch(most, cost, np.ones(len(case.ends), np.bool_), np.inf)


@kernel
def trip(case: DcCase, state: State) -> None:
    """Open the branch with the highest flow over rating. Of equals, take the first."""
    worst, first = worst_overloads(case, state.flow, state.in_service, OVERLOAD, 1)[0], 0
    while loading(case, first, state.flow[first]) < _TIE * loading(case, worst, state.flow[worst]):
        first += 1
    open_branch(case, state, first)


@kernel
def may_relieve_all(case: DcCase, state: State, controllable: BoolArray) -> bool:
    """Rule out most hopeless redispatches, at a fraction of the cost of a linear program."""
    hopeful = True
    for branch in worst_overloads(case, state.flow, state.in_service, OVERLOAD, _SCREENED):
        hopeful = hopeful and _may_relieve(case, state, controllable, branch)
    return hopeful


@kernel
def _may_relieve(case: DcCase, state: State, controllable: BoolArray, branch: int) -> bool:
    """Tell whether this branch alone could be brought within its rating.

    The most relief is the least of a convex function of the price of balance, and every price
    bounds it. So the price is bisected only until its bound settles the question.
    """
    shares, island = ptdf(case, state, branch), state.island[case.ends[branch, 0]]
    lowest, highest = flow_limits(case, branch)
    sign, limit = (1.0, highest) if state.flow[branch] > highest else (-1.0, lowest)
    needed, count = sign * (state.flow[branch] - limit) - (OVERLOAD - 1) * abs(limit), 0
    less, more, low, high = np.empty(len(shares)), np.empty(len(shares)), np.inf, -np.inf
    for node in range(len(shares)):
        if controllable[node] and state.island[node] == island:
            shares[count], less[count] = sign * shares[node], max(state.output[node], 0.0)
            more[count] = state.capacity[node] - state.output[node] + state.load[node]
            low, high = min(low, shares[count]), max(high, shares[count])
            count += 1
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
