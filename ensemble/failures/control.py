"""Find the least shedding that brings every flow within its rating.

The linear program is in changes: of every node's angle and, where it is under control, of its
generation (up and down apart) and its load. No change at all is then a corner to start from. Only
the branches that some plan has overloaded become constraints, and every row is sparse.
"""

import threading
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from ensemble.base.errors import RunError
from ensemble.grid.dc_case import DcCase
from ensemble.grid.power_flow import IN_SERVICE, State, solve_flows
from ensemble.kernels import BoolArray, FloatArray, IntArray, kernel

_RAISE, _LOWER, _SHED = range(3)
_COSTS = (1e-3, 1e-3, 1e4)
"""Of equal plans, take the one that moves the least, since the others overload ever more branches.

That can add at most 2e-7 of the load to what is shed.
"""
_WITHIN = 1 + 1e-9

_STATUS = highspy.HighsModelStatus
_BASIC, _AT_BOUND = highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kLower
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,  # Devex, since exact weights take a solve for each node
}
_threads = threading.local()

Rows = tuple[int, FloatArray, FloatArray, int, NDArray[np.int32], NDArray[np.int32], FloatArray]
"""As HiGHS takes them: their number, their bounds, and their entries in compressed rows."""


class Program(NamedTuple):
    """The moves, which come after the angles; the branches with a constraint; the state before."""

    node: IntArray
    kind: IntArray
    cost: FloatArray
    lower: FloatArray
    upper: FloatArray
    watched: BoolArray
    load: FloatArray
    output: FloatArray
    flow: FloatArray


def apply_plan(case: DcCase, state: State, controllable: BoolArray) -> bool:
    """Say whether there is a plan. If there is none, the state stays as it was."""
    program, solver, nodes = _program(case, state, controllable), _solver(), len(controllable)
    none = np.zeros(len(program.cost), np.int32)
    solver.addCols(len(none), program.cost, program.lower, program.upper, 0, none, none, [])
    solver.addRows(*_balances(case, state, program))
    solver.setBasis(_first_basis(program, nodes))
    moves = np.zeros(len(program.node))
    while (rows := _try_plan(case, state, program, moves))[0]:
        solver.addRows(*rows)
        if not _is_feasible(solver):
            state.load[:], state.output[:] = program.load, program.output
            state.flow[:] = program.flow
            return False
        moves = np.array(solver.getSolution().col_value[nodes:])
    return True


def _solver() -> Any:
    """Return this thread's solver, emptied."""
    if not hasattr(_threads, "solver"):
        _threads.solver = highspy.Highs()
        for name, value in _OPTIONS.items():
            _threads.solver.setOptionValue(name, value)
    _threads.solver.clearModel()
    return _threads.solver


def _first_basis(program: Program, nodes: int) -> Any:
    """Solve for the angles from the start. In each island, one is fixed and one balance follows."""
    basis, is_free = highspy.HighsBasis(), (program.upper[:nodes] > 0).tolist()
    angles = [_BASIC if free else _AT_BOUND for free in is_free]
    basis.col_status = angles + [_AT_BOUND] * len(program.node)
    basis.row_status = [_AT_BOUND if free else _BASIC for free in is_free]
    basis.valid, basis.alien = True, False
    return basis


def _is_feasible(solver: Any) -> bool:
    for _ in range(2):  # the second time, without the last round's basis
        solver.run()
        status = solver.getModelStatus()
        if status in (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            return bool(status == _STATUS.kOptimal)  # no cost is below 0
        solver.clearSolver()
    why = solver.modelStatusToString(status)
    raise RunError(f"HiGHS gave up on the operator's plan ({why}), so the loss is unknown")


@kernel
def _program(case: DcCase, state: State, controllable: BoolArray) -> Program:
    nodes, moves = len(controllable), 0
    node_of, kind_of = np.empty(3 * nodes, np.int64), np.empty(3 * nodes, np.int64)
    cost, lower, upper = np.zeros(4 * nodes), np.zeros(4 * nodes), np.zeros(4 * nodes)
    # No plan comes near this angle. With none, HiGHS often cannot prove that there is no plan.
    widest = (
        4
        * (state.load.sum() + state.output.sum())
        * (1 / np.abs(case.susceptance[case.susceptance != 0])).sum()
    )
    for node in range(nodes):
        if state.island[node] != node:
            lower[node], upper[node] = -widest, widest
        ranges = case.capacity[node] - state.output[node], state.output[node], state.load[node]
        for kind in range(3):
            if controllable[node] and ranges[kind] > 0:
                node_of[moves], kind_of[moves] = node, kind
                cost[nodes + moves], upper[nodes + moves] = _COSTS[kind], ranges[kind]
                moves += 1
    size, watched = nodes + moves, np.zeros(len(case.ends), np.bool_)
    return Program(
        node_of[:moves], kind_of[:moves], cost[:size], lower[:size], upper[:size], watched,
        state.load.copy(), state.output.copy(), state.flow.copy(),
    )  # fmt: skip


@kernel
def _balances(case: DcCase, state: State, program: Program) -> Rows:
    """Let what each node sends over its branches change as much as what it injects."""
    nodes = len(state.load)
    live = np.flatnonzero((state.lost_at == IN_SERVICE) & (case.susceptance != 0))
    place = np.ones(nodes, np.int32)  # counts a row's entries, and then counts down to its start
    for node in program.node:
        place[node] += 1
    for branch in live:
        place[case.ends[branch, 0]] += 1
        place[case.ends[branch, 1]] += 1
    for node in range(1, nodes):
        place[node] += place[node - 1]

    column, value, own = np.empty(place[-1], np.int32), np.empty(place[-1]), np.zeros(nodes)

    def add(row: int, variable: int, weight: float) -> None:
        place[row] -= 1
        column[place[row]], value[place[row]] = variable, weight

    for move, node in enumerate(program.node):
        add(node, nodes + move, 1.0 if program.kind[move] == _LOWER else -1.0)
    for branch in live:
        for end in range(2):
            add(case.ends[branch, end], case.ends[branch, 1 - end], -case.susceptance[branch])
            own[case.ends[branch, end]] += case.susceptance[branch]
    for node in range(nodes):
        add(node, node, own[node])
    return nodes, np.zeros(nodes), np.zeros(nodes), len(column), place, column, value


@kernel
def _try_plan(case: DcCase, state: State, program: Program, moves: FloatArray) -> Rows:
    """Apply a plan, and return constraints for the branches that it is the first to overload."""
    for node in range(len(state.load)):
        state.load[node], state.output[node] = program.load[node], program.output[node]
    for move, node in enumerate(program.node):
        size = min(max(moves[move], 0.0), program.upper[len(state.load) + move])
        if program.kind[move] == _SHED:
            state.load[node] -= size
        else:
            state.output[node] += size if program.kind[move] == _RAISE else -size
    solve_flows(case, state)

    broken = np.flatnonzero((np.abs(state.flow) > _WITHIN * case.rating) & ~program.watched)
    rows = len(broken)
    lower, upper, start = np.empty(rows), np.empty(rows), np.empty(rows, np.int32)
    column, value = np.empty(2 * rows, np.int32), np.empty(2 * rows)
    for row, branch in enumerate(broken):
        program.watched[branch], start[row] = True, 2 * row
        lower[row] = -case.rating[branch] - program.flow[branch]
        upper[row] = case.rating[branch] - program.flow[branch]
        column[2 * row], column[2 * row + 1] = case.ends[branch, 0], case.ends[branch, 1]
        value[2 * row], value[2 * row + 1] = case.susceptance[branch], -case.susceptance[branch]
    return rows, lower, upper, 2 * rows, start, column, value
