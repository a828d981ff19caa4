"""A dual simplex method for small dense problems whose costs are convex and piecewise linear.

The variables are columns x and rows y = Ax. Each has three pieces between four knots, with a rising
slope on each piece. So a generator that can rise, fall or shed load is one variable, and so is a
flow with a penalty beyond either limit. A row can be added after a solution, and the next solution
goes on from there. One pivot passes any number of knots (the long-step ratio test of Fourer, 1985).
"""

from typing import NamedTuple

import numpy as np

from ensemble.kernels import BoolArray, FloatArray, IntArray, borrowing, kernel

_NEGLIGIBLE = 1e-11  # an entry of the pivot row that only rounding made
_PRICE_ERROR = 1e-6
_PIVOTS_PER_ROW = 50


class Program(NamedTuple):
    """The variables are the columns, and then the rows, of which `size[0]` are in use.

    A variable that `is_basic` lies on the piece `place`, whose slope is its `price`. Any other
    stands on the knot `place`, with a price between the slopes on either side.
    """

    matrix: FloatArray
    knots: FloatArray
    slopes: FloatArray
    value: FloatArray
    price: FloatArray
    place: IntArray
    is_basic: BoolArray
    basis: IntArray
    inverse: FloatArray
    size: IntArray


@kernel
def new_program(columns: int, rows: int) -> Program:
    """Make room for so many rows. Every column starts on its second knot, which must be 0."""
    count = columns + rows
    return Program(
        np.empty((rows, columns)),
        np.zeros((count, 4)),
        np.zeros((count, 3)),
        np.zeros(count),
        np.zeros(count),
        np.ones(count, np.int64),
        np.zeros(count, np.bool_),
        np.empty(rows, np.int64),
        np.zeros((rows, rows)),
        np.zeros(1, np.int64),
    )


@kernel
def enlarged(old: Program, rows: int) -> Program:
    """Return a copy with room for so many rows."""
    used, columns = old.size[0], old.matrix.shape[1]
    new = new_program(columns, rows)
    for variable in range(columns + used):
        for knot in range(4):
            new.knots[variable, knot] = old.knots[variable, knot]
        for piece in range(3):
            new.slopes[variable, piece] = old.slopes[variable, piece]
        new.value[variable], new.price[variable] = old.value[variable], old.price[variable]
        new.place[variable], new.is_basic[variable] = old.place[variable], old.is_basic[variable]
    for row in range(used):
        new.basis[row] = old.basis[row]
        _add_multiple(new.inverse[row], 1.0, old.inverse[row, :used])
        for column in range(columns):
            new.matrix[row, column] = old.matrix[row, column]
    new.size[0] = used
    return new


@kernel
def add_row(lp: Program, entries: FloatArray, low: float, high: float, penalty: float) -> None:
    """Ask that `low` ≤ entries · x ≤ `high`, at a `penalty` for each unit beyond."""
    row, columns = lp.size[0], len(entries)
    own = columns + row
    for column in range(columns):
        lp.matrix[row, column] = entries[column]
        lp.value[own] += entries[column] * lp.value[column]
    for other in range(row):
        if lp.basis[other] < columns:
            _add_multiple(lp.inverse[row], entries[lp.basis[other]], lp.inverse[other, :row])
    lp.knots[own, 0], lp.knots[own, 1], lp.knots[own, 2], lp.knots[own, 3] = (
        -np.inf,
        low,
        high,
        np.inf,
    )
    lp.slopes[own, 0], lp.slopes[own, 2] = -penalty, penalty
    lp.basis[row], lp.is_basic[own], lp.inverse[row, row], lp.size[0] = own, True, -1.0, row + 1


@kernel
def optimise(lp: Program, tolerance: float) -> bool:
    """Find the least cost. Return False if rounding has got in the way."""
    rows, columns = lp.size[0], lp.matrix.shape[1]
    pivot_row, steps = np.empty(columns + rows), np.empty(columns + rows)
    heap, residual = np.empty(columns + rows, np.int64), np.empty(rows)
    for _ in range(_PIVOTS_PER_ROW * rows):
        row, excess = _leaving_row(lp, tolerance)
        if row < 0:
            return _is_optimal(lp, tolerance, pivot_row)
        leaving = lp.basis[row]
        _combine_rows(lp, lp.inverse[row], np.sign(excess), pivot_row)
        residual[:] = 0
        lp.is_basic[leaving] = False
        _move_to_knot(lp, leaving, lp.place[leaving] + (excess > 0), residual)
        entering = _ratio_test(lp, pivot_row, abs(excess) - tolerance, residual, steps, heap)
        if entering < 0:
            return False
        _pivot(lp, row, entering, steps)
        for basic in range(rows):
            lp.value[lp.basis[basic]] -= _dot(lp.inverse[basic], residual)
    return False


@borrowing
def _leaving_row(lp: Program, tolerance: float) -> tuple[int, float]:
    """Return the basic variable that is furthest off its piece, by steepest edge, and how far."""
    best, best_excess, best_score, rows = -1, 0.0, 0.0, lp.size[0]
    for row in range(rows):
        variable = lp.basis[row]
        value, piece = lp.value[variable], lp.place[variable]
        excess = value - min(max(value, lp.knots[variable, piece]), lp.knots[variable, piece + 1])
        if abs(excess) > tolerance:
            score = excess * excess / _dot(lp.inverse[row], lp.inverse[row, :rows])
            if score > best_score:
                best, best_excess, best_score = row, excess, score
    return best, best_excess


@borrowing
def _combine_rows(lp: Program, weights: FloatArray, sign: float, total: FloatArray) -> None:
    """Set `total` to a weighted sum of the equations Ax − y = 0."""
    columns = lp.matrix.shape[1]
    total[:columns] = 0
    for row in range(lp.size[0]):
        total[columns + row] = -sign * weights[row]
        if abs(weights[row]) > 1e-3 * _NEGLIGIBLE:
            _add_multiple(total, sign * weights[row], lp.matrix[row])


@borrowing
def _move_to_knot(lp: Program, variable: int, knot: int, residual: FloatArray) -> None:
    """Add to the `residual` of each equation what the basic variables must then make up for."""
    change, columns = lp.knots[variable, knot] - lp.value[variable], lp.matrix.shape[1]
    lp.value[variable], lp.place[variable] = lp.knots[variable, knot], knot
    if variable >= columns:
        residual[variable - columns] -= change
    else:
        for row in range(len(residual)):
            residual[row] += change * lp.matrix[row, variable]


@kernel
def _ratio_test(
    lp: Program,
    rates: FloatArray,
    excess: float,
    residual: FloatArray,
    steps: FloatArray,
    heap: IntArray,
) -> int:
    """Change the prices at these `rates` until the excess is made up, and return by which variable.

    A variable whose price passes a slope crosses that piece, which makes up some of the excess.
    """
    count = 0
    for variable in range(len(rates)):
        if not lp.is_basic[variable] and abs(rates[variable]) > _NEGLIGIBLE:
            step = _step_to_piece(lp, variable, rates[variable])[0]
            steps[count], heap[count] = step, variable
            count += step < np.inf
    for place in range(count // 2 - 1, -1, -1):
        _sift_down(steps, heap, place, count)
    while count and steps[0] < np.inf:
        variable, rate = heap[0], rates[heap[0]]
        piece = _step_to_piece(lp, variable, rate)[1]
        excess -= abs(rate) * (lp.knots[variable, piece + 1] - lp.knots[variable, piece])
        if excess <= 0:
            _add_multiple(lp.price, max(steps[0], 0.0), rates)
            lp.place[variable], lp.price[variable] = piece, lp.slopes[variable, piece]
            return int(variable)
        _move_to_knot(lp, variable, piece + (rate > 0), residual)
        steps[0] = _step_to_piece(lp, variable, rate)[0]
        _sift_down(steps, heap, 0, count)
    return -1


@borrowing
def _step_to_piece(lp: Program, variable: int, rate: float) -> tuple[float, int]:
    """Return the step after which a price meets the slope of its next piece, and that piece."""
    piece, direction = (lp.place[variable], 1) if rate > 0 else (lp.place[variable] - 1, -1)
    while 0 <= piece < 3:
        if lp.knots[variable, piece] < lp.knots[variable, piece + 1]:
            return (lp.slopes[variable, piece] - lp.price[variable]) / rate, piece
        piece += direction
    return np.inf, piece


@borrowing
def _sift_down(keys: FloatArray, items: IntArray, place: int, count: int) -> None:
    key, item = keys[place], items[place]
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[place], items[place], place = keys[child], items[child], child
    keys[place], items[place] = key, item


@borrowing
def _pivot(lp: Program, row: int, entering: int, work: FloatArray) -> None:
    """Put a variable into the basis, and update the inverse."""
    rows, columns = lp.size[0], lp.matrix.shape[1]
    entries, pivot_row = work[:rows], lp.inverse[row, :rows]
    for other in range(rows):
        is_own = other == entering - columns
        entries[other] = lp.matrix[other, entering] if entering < columns else -1.0 * is_own
    pivot = _dot(pivot_row, entries)
    for other in range(rows):
        pivot_row[other] /= pivot
    for other in range(rows):
        if other != row:
            _add_multiple(lp.inverse[other], -_dot(lp.inverse[other], entries), pivot_row)
    lp.basis[row], lp.is_basic[entering] = entering, True


@kernel
def _is_optimal(lp: Program, tolerance: float, prices: FloatArray) -> bool:
    """Check the values and the prices against the problem itself, since errors can build up."""
    rows, columns = lp.size[0], lp.matrix.shape[1]
    holds = True
    for row in range(rows):
        holds &= abs(_dot(lp.value, lp.matrix[row]) - lp.value[columns + row]) <= tolerance
    _combine_rows(lp, lp.price[columns:], -1.0, prices)
    for variable, price in enumerate(prices):
        lp.price[variable], own = price, lp.place[variable]
        if lp.is_basic[variable]:
            holds &= abs(price - lp.slopes[variable, own]) <= _PRICE_ERROR
        else:
            holds &= _step_to_piece(lp, variable, 1.0)[0] >= -_PRICE_ERROR
            holds &= _step_to_piece(lp, variable, -1.0)[0] >= -_PRICE_ERROR
    return holds


@borrowing
def _dot(longer: FloatArray, values: FloatArray) -> float:
    total = 0.0
    for index in range(len(values)):
        total += longer[index] * values[index]
    return total


@borrowing
def _add_multiple(total: FloatArray, factor: float, values: FloatArray) -> None:
    for index in range(len(values)):
        total[index] += factor * values[index]
