"""Find the least shedding that brings every flow within its rating.

The linear program has three variables for a node that is under control: more generation, less
generation, and less load. It starts with the branches that are overloaded, and takes in others only
once a plan has overloaded them, so it stays far smaller than the grid.
"""

import threading
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from ensemble.base.errors import RunError
from ensemble.failures.cascade import overloads
from ensemble.grid.dc_case import DcCase
from ensemble.grid.power_flow import State, sensitivities, solve_flows
from ensemble.kernels import BoolArray, FloatArray, IntArray, kernel

_RAISE, _LOWER, _SHED = range(3)
_ROWS = 20  # the most that one round adds
_WITHIN = 1 + 1e-9
_NEGLIGIBLE = 1e-11  # of a sensitivity

_STATUS = highspy.HighsModelStatus
_OPTIONS = {"output_flag": False, "presolve": "off", "small_matrix_value": 1e-12}
_threads = threading.local()

Rows = tuple[int, FloatArray, FloatArray, int, NDArray[np.int32], NDArray[np.int32], FloatArray]
"""As HiGHS takes them: their number, their bounds, and their entries in compressed rows."""


class Program(NamedTuple):
    """The variables, the branches and islands that have constraints, and the state before."""

    node: IntArray
    kind: IntArray
    cost: FloatArray
    upper: FloatArray
    watched: BoolArray
    balanced: BoolArray
    load: FloatArray
    output: FloatArray
    flow: FloatArray


def apply_plan(case: DcCase, state: State, controllable: BoolArray) -> bool:
    """Say whether there is a plan. If there is none, the state stays as it was."""
    program, solver = _program(case, state, controllable), _solver()
    values = nothing = np.zeros(len(program.node))
    starts = np.zeros(len(values), np.int32)
    solver.addCols(len(values), program.cost, nothing, program.upper, 0, starts, starts, nothing)
    while (rows := _try_plan(case, state, program, values))[0]:
        solver.addRows(*rows)
        if not _is_feasible(solver):
            state.load[:], state.output[:], state.flow[:] = (
                program.load,
                program.output,
                program.flow,
            )
            return False
        values = np.array(solver.getSolution().col_value)
    return True


def _solver() -> Any:
    """Return this thread's solver, emptied."""
    if not hasattr(_threads, "solver"):
        _threads.solver = highspy.Highs()
        for name, value in _OPTIONS.items():
            _threads.solver.setOptionValue(name, value)
    _threads.solver.clearModel()
    return _threads.solver


def _is_feasible(solver: Any) -> bool:
    for _ in range(2):  # the second time, without the last round's basis
        solver.run()
        status = solver.getModelStatus()
        if status in (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            return bool(status == _STATUS.kOptimal)  # every variable is bounded
        solver.clearSolver()
    why = solver.modelStatusToString(status)
    raise RunError(f"HiGHS gave up on the operator's plan ({why}), so the loss is unknown")


@kernel
def _program(case: DcCase, state: State, controllable: BoolArray) -> Program:
    """List what can move in the islands that have an overload."""
    nodes, count = len(controllable), 0
    troubled = np.zeros(nodes, np.bool_)
    for branch in range(len(case.ends)):
        if abs(state.flow[branch]) > _WITHIN * case.rating[branch]:
            troubled[state.island[case.ends[branch, 0]]] = True
    node_of, kind_of = np.empty(3 * nodes, np.int64), np.empty(3 * nodes, np.int64)
    cost, upper = np.empty(3 * nodes), np.empty(3 * nodes)
    for node in range(nodes):
        if controllable[node] and troubled[state.island[node]]:
            ranges = case.capacity[node] - state.output[node], state.output[node], state.load[node]
            for kind in range(3):
                if ranges[kind] > 0:
                    node_of[count], kind_of[count] = node, kind
                    cost[count], upper[count] = kind == _SHED, ranges[kind]
                    count += 1
    return Program(
        node_of[:count], kind_of[:count], cost[:count], upper[:count],
        np.zeros(len(case.ends), np.bool_), np.zeros(nodes, np.bool_),
        state.load.copy(), state.output.copy(), state.flow.copy(),
    )  # fmt: skip


@kernel
def _try_plan(case: DcCase, state: State, program: Program, values: FloatArray) -> Rows:
    """Apply a plan, and return the constraints that it breaks, with their islands' balance."""
    for node in range(len(state.load)):
        state.load[node], state.output[node] = program.load[node], program.output[node]
    for index, node in enumerate(program.node):
        value = min(max(values[index], 0.0), program.upper[index])
        if program.kind[index] == _SHED:
            state.load[node] -= value
        else:
            state.output[node] += value if program.kind[index] == _RAISE else -value
    solve_flows(case, state)

    broken = overloads(case, state, _WITHIN, _ROWS + int(program.watched.sum()))
    room = 2 * min(len(broken), _ROWS)
    lower, upper, start = np.zeros(room), np.zeros(room), np.zeros(room + 1, np.int32)
    column, value_of = np.empty(room * len(values), np.int32), np.empty(room * len(values))
    rows = 0
    for branch in broken:
        if program.watched[branch] or rows + 2 > room:
            continue
        island = state.island[case.ends[branch, 0]]
        if not program.balanced[island]:
            _write_row(
                program, state, island, np.ones(len(state.load)), start[rows:], column, value_of
            )
            rows += 1
        shares = sensitivities(case, state, branch)
        _write_row(program, state, island, shares, start[rows:], column, value_of)
        lower[rows] = -case.rating[branch] - program.flow[branch]
        upper[rows] = case.rating[branch] - program.flow[branch]
        program.watched[branch] = program.balanced[island] = True
        rows += 1
    entries = int(start[rows])
    return (
        rows,
        lower[:rows],
        upper[:rows],
        entries,
        start[:rows],
        column[:entries],
        value_of[:entries],
    )


@kernel
def _write_row(
    program: Program,
    state: State,
    island: int,
    shares: FloatArray,
    start: NDArray[np.int32],
    column: NDArray[np.int32],
    value: FloatArray,
) -> None:
    """Weigh each change of injection in an island by its node's share, from the entry start[0]."""
    entry = start[0]
    for index, node in enumerate(program.node):
        if state.island[node] == island and abs(shares[node]) > _NEGLIGIBLE:
            column[entry] = index
            value[entry] = -shares[node] if program.kind[index] == _LOWER else shares[node]
            entry += 1
    start[1] = entry
