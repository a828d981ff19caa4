"""The timed rules: generators ramp, relays heat up, and the operator has a turn each minute."""

from typing import NamedTuple

import numpy as np

from ensemble.failures.redispatch import LOWER, RAISE, SHED, Redispatch
from ensemble.grid.dc_case import DcCase, loading
from ensemble.grid.electrical import UNLIMITED
from ensemble.grid.power_flow import (
    BALANCED,
    State,
    dc_imports,
    find_islands,
    open_branch,
)
from ensemble.kernels import BoolArray, FloatArray, IntArray, borrowing, kernel

_HORIZON, _TURN_INTERVAL = 900.0, 60.0  # seconds
MOST_TURNS = int(_HORIZON / _TURN_INTERVAL) + 1
_TRIP_HEAT = 7.5  # seconds at twice the rating
_TOGETHER = 1 + 1e-9
_LEAST_RAMP = 1.0  # MW
_MOVE_COST, _SHED_COST, _OVERLOAD_COST = 1.0, 1e3, 1e6


class Clock(NamedTuple):
    """Each branch's `heat`, and as arrays of one item, the time `now` and of the `next_turn`."""

    heat: FloatArray
    now: FloatArray
    next_turn: FloatArray


@kernel
def balance(case: DcCase, state: State, ramp: float) -> None:
    """Balance each island within its ramps. One that cannot be stops its DC lines, or goes dark."""
    find_islands(case, state)
    before, again = state.output.copy(), True
    while again:
        imports, again = dc_imports(case, state), False
        excess = imports.copy()
        for node, island in enumerate(state.island):
            excess[island] += state.output[node] - state.load[node]
        for island in range(len(excess)):
            if abs(excess[island]) > BALANCED:
                nodes, exports = _nodes_of(state, island), max(-imports[island], 0.0)
                if not _balance_island(state, nodes, excess[island], exports, before, ramp):
                    again |= _give_up_island(case, state, nodes)


@kernel
def _nodes_of(state: State, island: int) -> IntArray:
    nodes, count = np.empty(len(state.island) - island, np.int64), 0
    for node in range(island, len(state.island)):
        nodes[count] = node
        count += state.island[node] == island
    return nodes[:count]


@kernel
def _balance_island(
    state: State, nodes: IntArray, excess: float, exports: float, before: FloatArray, ramp: float
) -> bool:
    """Ramp down, trip generators, ramp up and cut loads, as far as needed. Say if that will do."""
    running, count, unlimited, load = np.empty(len(nodes), np.int64), 0, 0, 0.0
    for node in nodes:
        running[count] = node
        count += state.capacity[node] > 0
        unlimited += state.capacity[node] >= UNLIMITED
        load += state.load[node]
    running = running[:count]
    if unlimited:
        for node in running:
            state.output[node] -= excess / unlimited if state.capacity[node] >= UNLIMITED else 0.0
        return True
    if count == 0 or load + exports <= BALANCED:
        return False
    if excess > 0:
        excess += _ramp_outputs(state, running, -excess, before, ramp)
    while excess > BALANCED:
        smallest = _least_output(state, running)
        if smallest < 0:
            break
        excess -= state.output[smallest]
        state.output[smallest] = state.capacity[smallest] = 0.0
    if excess < 0:
        excess += _ramp_outputs(state, running, -excess, before, ramp)
    if -excess > load + BALANCED:  # even with no load, it could not keep up its exports
        return False
    if -excess > BALANCED:
        for node in nodes:
            state.load[node] *= max(1 + excess / load, 0.0)
    return True


@borrowing
def _ramp_of(capacity: float, ramp: float) -> float:
    return np.inf if capacity >= UNLIMITED else max(_LEAST_RAMP, ramp * capacity)


@kernel
def _ramp_outputs(
    state: State, nodes: IntArray, change: float, before: FloatArray, ramp: float
) -> float:
    """Share a `change` in proportion to the ramps, and return how much of it could be made."""
    ramps, room = np.empty(len(nodes)), np.empty(len(nodes))
    for index, node in enumerate(nodes):
        ramps[index] = _ramp_of(state.capacity[node], ramp)
        highest = min(state.capacity[node], before[node] + ramps[index])
        lowest = max(0.0, before[node] - ramps[index])
        output = state.output[node]
        room[index] = max(highest - output if change > 0 else output - lowest, 0.0)
    level = 0.0  # each moves by this times its ramp, or by all its room
    while True:
        free, left = 0.0, abs(change)
        for index in range(len(nodes)):
            if room[index] > level * ramps[index]:
                free += ramps[index]
            else:
                left -= room[index]
        if free == 0 or left / free <= level:
            break
        level = left / free
    made = 0.0
    for index, node in enumerate(nodes):
        move = np.sign(change) * min(room[index], level * ramps[index])
        state.output[node] += move
        made += move
    return made


@borrowing
def _least_output(state: State, nodes: IntArray) -> int:
    """Return the first node with the least output above 0, to the nearest watt, or else −1."""
    found, least = -1, np.inf
    for node in nodes:
        watts = np.rint(1e6 * state.output[node])
        if 0 < watts < least:
            found, least = node, watts
    return found


@borrowing
def _give_up_island(case: DcCase, state: State, nodes: IntArray) -> bool:
    """Stop its DC lines, and say so. If it has none, it goes dark."""
    stopped = False
    for line in range(len(case.dc_ends)):
        for end in range(2):
            if state.dc_on[line] and state.island[case.dc_ends[line, end]] == nodes[0]:
                state.dc_on[line], stopped = False, True
    if not stopped:
        for node in nodes:
            state.load[node] = state.output[node] = state.capacity[node] = 0.0
    return stopped


@kernel
def redispatch(
    case: DcCase, state: State, controllable: BoolArray, ramp: float, buses: int
) -> Redispatch:
    """The operator sees the branches at the nodes under control, and moves each by a ramp."""
    most, cost = np.zeros((len(controllable), 3)), np.empty((len(controllable), 3))
    for node, capacity in enumerate(state.capacity):
        cost[node, RAISE] = cost[node, LOWER] = _MOVE_COST + node / buses
        cost[node, SHED] = _SHED_COST + node / buses
        if controllable[node]:
            limit, output = _ramp_of(capacity, ramp), state.output[node]
            most[node, RAISE] = max(min(limit, capacity - output), 0.0)
            most[node, LOWER] = max(min(limit, output), 0.0)
            most[node, SHED] = state.load[node]
    seen = np.empty(len(case.ends), np.bool_)
    for branch in range(len(seen)):
        seen[branch] = controllable[case.ends[branch, 0]] or controllable[case.ends[branch, 1]]
    return Redispatch(most, cost, seen, _OVERLOAD_COST)


@kernel
def advance(case: DcCase, state: State, clock: Clock) -> bool:
    """Go on to the next trip or turn, and open what is due. Return False if that is too late."""
    heat, now = clock.heat, clock.now[0]
    if now >= clock.next_turn[0]:
        clock.next_turn[0] += _TURN_INTERVAL
    until_turn = step = clock.next_turn[0] - now
    rates = np.empty(len(heat))
    for branch, flow in enumerate(state.flow):
        rates[branch] = loading(case, branch, flow) - 1
        if rates[branch] > 0:
            step = min(step, (_TRIP_HEAT - heat[branch]) / rates[branch])
    later = clock.next_turn[0] if step == until_turn else now + step
    if later > _HORIZON:
        return False
    for branch, rate in enumerate(rates):
        if rate > 0 and (_TRIP_HEAT - heat[branch]) / rate <= _TOGETHER * step:
            open_branch(case, state, branch)
        heat[branch] = max(heat[branch] + rate * step, 0.0)
    clock.now[0] = later
    return True
