"""Find the operator's cheapest way to relieve overloads.

Both solvers work in changes, so that no change at all is a corner to start from, and take as
constraints only the branches that some solution has overloaded. Our own simplex has a dense row of
PTDFs for each, and needs overloads to have a price. HiGHS has sparse rows, in every node's angle.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from ensemble.base.errors import RunError
from ensemble.failures import simplex
from ensemble.grid.dc_case import DcCase, flow_limits, loading
from ensemble.grid.power_flow import State, copy_state, ptdf, solve_flows
from ensemble.kernels import BoolArray, FloatArray, IntArray, kernel

RAISE, LOWER, SHED = range(3)
_WITHIN = 1 + 1e-9
_ROWS_AT_ONCE = 8  # relieving the worst overloads relieves most others
_TOLERANCE = 1e-11  # of all the output

_STATUS = highspy.HighsModelStatus
_BASIC, _AT_BOUND = highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kLower
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "solver": "choose",
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,  # Devex, since exact weights take a solve for each node
}
_RETRIES = ({"presolve": "on"}, {"presolve": "on", "solver": "ipm"}, {"solver": "ipm"})
_threads = threading.local()

_Constraints = tuple[
    int, FloatArray, FloatArray, int, NDArray[np.int32], NDArray[np.int32], FloatArray
]
"""As HiGHS takes them: their number, their bounds, and their entries in compressed rows."""


class Redispatch(NamedTuple):
    """The operator's problem. Moves are in MW, with a row for each node: RAISE, LOWER and SHED."""

    most: FloatArray
    cost: FloatArray
    seen: BoolArray
    penalty: float
    """For each MW of overload left on a branch that is `seen`. It may be infinite."""


class _Columns(NamedTuple):
    """The program's variables: each node's angle, and then the moves, by `node` and `kind`."""

    cost: FloatArray
    lower: FloatArray
    upper: FloatArray
    node: IntArray
    kind: IntArray


@kernel
def apply_moves(state: State, moves: FloatArray) -> None:
    for node in range(len(moves)):
        state.output[node] = state.output[node] + moves[node, RAISE] - moves[node, LOWER]
        state.load[node] -= moves[node, SHED]


@kernel
def worst_overloads(
    case: DcCase, flows: FloatArray, among: BoolArray, beyond: float, most: int
) -> IntArray:
    """Return up to `most` branches whose loading is `beyond` this, the worst first."""
    worst, loadings, count = np.empty(most + 1, np.int64), np.empty(most + 1), 0
    for branch, flow in enumerate(flows):
        own = loading(case, branch, flow)
        if own > beyond and among[branch]:
            place = count
            while place and loadings[place - 1] < own:
                worst[place], loadings[place] = worst[place - 1], loadings[place - 1]
                place -= 1
            worst[place], loadings[place], count = branch, own, min(count + 1, most)
    return worst[:count]


@kernel
def solve_with_simplex(case: DcCase, state: State, problem: Redispatch) -> tuple[FloatArray, bool]:
    """Return the cheapest moves, and whether they were found."""
    moves, unconstrained = np.zeros(problem.most.shape), problem.seen.copy()
    broken = worst_overloads(case, state.flow, unconstrained, _WITHIN, len(unconstrained))
    if not len(broken):
        return moves, True
    is_involved, total = np.zeros(len(moves), np.bool_), 0.0
    for branch in broken:
        is_involved[state.island[case.ends[branch, 0]]] = True
    nodes, count = np.empty(len(moves), np.int64), 0
    for each, most in enumerate(problem.most):
        total += abs(state.output[each])
        if is_involved[state.island[each]] and most[RAISE] + most[LOWER] + most[SHED] > 0:
            nodes[count], count = each, count + 1
    nodes, entries = nodes[:count], np.empty(count)

    program = simplex.new_program(count, is_involved.sum() + 4 * _ROWS_AT_ONCE)
    for column, node in enumerate(nodes):  # a node's injection: lower, raise, and at last shed
        knots, slopes, cost = program.knots[column], program.slopes[column], problem.cost[node]
        knots[0], knots[2] = -problem.most[node, LOWER], min(problem.most[node, RAISE], total)
        knots[3] = knots[2] + problem.most[node, SHED]
        slopes[0], slopes[1], slopes[2] = -cost[LOWER], cost[RAISE], cost[SHED]
    for island, involved in enumerate(is_involved):
        if involved:
            for column, node in enumerate(nodes):
                entries[column] = state.island[node] == island
            simplex.add_row(program, entries, 0.0, 0.0, np.inf)

    broken = broken[:_ROWS_AT_ONCE]
    while len(broken):
        if program.size[0] + len(broken) > len(program.basis):
            program = simplex.enlarged(program, 2 * (program.size[0] + len(broken)))
        for branch in broken:
            shares, flow = ptdf(case, state, branch), state.flow[branch]
            for column, node in enumerate(nodes):
                entries[column] = shares[node]
            unconstrained[branch] = False
            lowest, highest = flow_limits(case, branch)
            simplex.add_row(program, entries, lowest - flow, highest - flow, problem.penalty)
        if not simplex.optimise(program, _TOLERANCE * total):
            return moves, False
        for column, node in enumerate(nodes):
            change, knots = program.value[column], program.knots[column]
            moves[node, LOWER] = min(max(-change, 0.0), problem.most[node, LOWER])
            moves[node, RAISE] = min(max(change, 0.0), knots[2])
            moves[node, SHED] = min(max(change - knots[2], 0.0), problem.most[node, SHED])
        flows, more = _flows_after(case, state, moves), _ROWS_AT_ONCE + program.size[0] // 4
        broken = worst_overloads(case, flows, unconstrained, _WITHIN, more)
    return moves, True


@kernel
def _flows_after(case: DcCase, state: State, moves: FloatArray) -> FloatArray:
    trial = copy_state(state)
    apply_moves(trial, moves)
    solve_flows(case, trial)
    return trial.flow


def solve_with_highs(case: DcCase, state: State, problem: Redispatch) -> FloatArray | None:
    """Return the cheapest moves, or None if there are none that will do."""
    columns, nodes = _columns(case, state, problem), len(state.load)
    none = np.zeros(len(columns.cost), np.int32)
    moves, unconstrained = np.zeros_like(problem.most), problem.seen.copy()
    with _empty_solver() as solver:
        solver.addCols(len(none), columns.cost, columns.lower, columns.upper, 0, none, none, [])
        solver.addRows(*_node_balances(case, state, columns))
        solver.setBasis(_first_basis(columns, nodes))
        while (limits := _broken_limits(case, state, moves, unconstrained))[0]:
            solver.addRows(*limits)
            if problem.penalty < np.inf:
                _add_overloads(solver, limits[0], problem.penalty)
            if not _is_feasible(solver):
                return None
            sizes = np.array(solver.getSolution().col_value[nodes : len(none)])
            moves[columns.node, columns.kind] = sizes.clip(0, columns.upper[nodes:])
    return moves


@contextmanager
def _empty_solver() -> Iterator[Any]:
    """Lend this thread's solver.

    HiGHS keeps a pool of threads, and refuses a solver that asks for another size. So we drop any
    pool before and after our work, and the user's own solvers make theirs as they like.
    """
    if not hasattr(_threads, "solver"):
        _threads.solver = highspy.Highs()
        _set_options(_threads.solver, _OPTIONS)
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield _threads.solver
    finally:
        _threads.solver.clearModel()
        highspy.Highs.resetGlobalScheduler(True)


def _set_options(solver: Any, options: dict[str, Any]) -> None:
    for name, value in options.items():
        solver.setOptionValue(name, value)


def _first_basis(columns: _Columns, nodes: int) -> Any:
    """Solve for the angles from the start. In each island, one is fixed and one balance follows."""
    basis, is_free = highspy.HighsBasis(), (columns.upper[:nodes] > 0).tolist()
    angles = [_BASIC if free else _AT_BOUND for free in is_free]
    basis.col_status = angles + [_AT_BOUND] * len(columns.node)
    basis.row_status = [_AT_BOUND if free else _BASIC for free in is_free]
    basis.valid, basis.alien = True, False
    return basis


def _add_overloads(solver: Any, count: int, penalty: float) -> None:
    """Let the last `count` rows pass either of their bounds, at a price."""
    starts, ones = np.arange(2 * count, dtype=np.int32), np.ones(2 * count)
    rows, signs = solver.getNumRow() - count + starts // 2, np.tile([1.0, -1.0], count)
    solver.addCols(
        len(ones), penalty * ones, 0 * ones, np.inf * ones, len(ones), starts, rows, signs
    )


def _is_feasible(solver: Any) -> bool:
    """Solve from the last basis and, if HiGHS gives up, afresh by its other methods."""
    for options in ({}, *_RETRIES):
        _set_options(solver, options)
        try:
            solver.run()
        finally:
            _set_options(solver, {name: _OPTIONS[name] for name in options})
        status = solver.getModelStatus()
        if status in (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            return bool(status == _STATUS.kOptimal)  # no cost is below 0
        solver.clearSolver()
    why = solver.modelStatusToString(status)
    raise RunError(f"HiGHS gave up on the operator's plan ({why}), so the loss is unknown")


@kernel
def _columns(case: DcCase, state: State, problem: Redispatch) -> _Columns:
    nodes, moves = len(state.load), 0
    node_of, kind_of = np.empty(3 * nodes, np.int64), np.empty(3 * nodes, np.int64)
    cost, lower, upper = np.zeros(4 * nodes), np.zeros(4 * nodes), np.zeros(4 * nodes)
    reactance = load = output = 0.0
    for susceptance in case.susceptance:
        reactance += 1 / abs(susceptance) if susceptance else 0.0
    for node in range(nodes):
        load, output = load + state.load[node], output + abs(state.output[node])
    # No solution comes near this angle. With no bound, HiGHS often cannot prove that there is none.
    widest = 4 * (load + output) * reactance
    for node in range(nodes):
        if state.island[node] != node:
            lower[node], upper[node] = -widest, widest
        for kind in range(3):
            if problem.most[node, kind] > 0:
                node_of[moves], kind_of[moves] = node, kind
                cost[nodes + moves] = problem.cost[node, kind]
                upper[nodes + moves] = problem.most[node, kind]
                moves += 1
    size = nodes + moves
    return _Columns(cost[:size], lower[:size], upper[:size], node_of[:moves], kind_of[:moves])


@kernel
def _node_balances(case: DcCase, state: State, columns: _Columns) -> _Constraints:
    """Let what each node sends over its branches change as much as what it injects."""
    nodes = len(state.load)
    live = np.flatnonzero(state.in_service & (case.susceptance != 0))
    place = np.ones(nodes, np.int32)  # counts a row's entries, and then counts down to its start
    for node in columns.node:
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

    for move, node in enumerate(columns.node):
        add(node, nodes + move, 1.0 if columns.kind[move] == LOWER else -1.0)
    for branch in live:
        for end in range(2):
            add(case.ends[branch, end], case.ends[branch, 1 - end], -case.susceptance[branch])
            own[case.ends[branch, end]] += case.susceptance[branch]
    for node in range(nodes):
        add(node, node, own[node])
    return nodes, np.zeros(nodes), np.zeros(nodes), len(column), place, column, value


@kernel
def _broken_limits(
    case: DcCase, state: State, moves: FloatArray, unconstrained: BoolArray
) -> _Constraints:
    """Return constraints for those `unconstrained` branches that the moves would overload."""
    flows = enumerate(_flows_after(case, state, moves))
    broken = [b for b, flow in flows if unconstrained[b] and loading(case, b, flow) > _WITHIN]
    rows = len(broken)
    lower, upper, start = np.empty(rows), np.empty(rows), np.empty(rows, np.int32)
    column, value = np.empty(2 * rows, np.int32), np.empty(2 * rows)
    for row, branch in enumerate(broken):
        unconstrained[branch], start[row] = False, 2 * row
        lowest, highest = flow_limits(case, branch)
        lower[row], upper[row] = lowest - state.flow[branch], highest - state.flow[branch]
        column[2 * row], column[2 * row + 1] = case.ends[branch, 0], case.ends[branch, 1]
        value[2 * row], value[2 * row + 1] = case.susceptance[branch], -case.susceptance[branch]
    return rows, lower, upper, 2 * rows, start, column, value
