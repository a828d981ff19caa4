"""Factorise a grid's susceptance matrix, and keep the factor up to date as branches are lost.

The matrix is a Laplacian, so eliminating a node joins its neighbours by new branches, and its pivot
is the sum of its own. Nothing is subtracted: the last node of each island gets a pivot of exactly
0, and so becomes that island's reference without being chosen. A lost branch changes only the
columns on one path of the elimination tree, and these are worked out afresh, so no error builds up.

Negative reactances can make a pivot vanish although the matrix is regular. One weight is then moved
a little, and each solution is refined against the true matrix.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csc_array, csgraph, eye_array, tril
from scipy.sparse.linalg import splu

from ensemble.kernels import BoolArray, Edges, FloatArray, IntArray, borrowing, kernel

_SMALL, _VANISHED, _SHIFT = 1e-6, 1e-10, 1e-7  # of the sum of a column's absolute weights
_REFINEMENTS = 4


class Pattern(NamedTuple):
    """Where the factor has entries. Node v is eliminated in place `rank[v]`.

    Column j has the entries start[j] to start[j + 1] − 1, in ascending `row`. Row j has the entries
    across[across_start[j]:across_start[j + 1]]. Branch b is the entry `of_branch[b]`.
    """

    rank: IntArray
    start: IntArray
    row: IntArray
    column: IntArray
    across_start: IntArray
    across: IntArray
    of_branch: IntArray


class Factor(NamedTuple):
    """The numbers of a factor, by entry and by column.

    An entry has its `own` branch's susceptance, its `weight` once earlier nodes are eliminated, and
    that weight's `share` of the column's `pivot`. A `stale` column must be worked out again.
    """

    own: FloatArray
    weight: FloatArray
    share: FloatArray
    pivot: FloatArray
    stale: BoolArray
    work: FloatArray
    inexact: BoolArray
    """Its one item says that solutions need refining."""


def factor_pattern(nodes: int, ends: Edges) -> Pattern:
    """Let SuperLU find an order with little fill, and the fill, for a matrix of the same shape."""
    links = coo_array((np.ones(len(ends)), tuple(ends.T.astype(np.int32))), shape=(nodes, nodes))
    alike = csc_array(csgraph.laplacian(links + links.T) + 1e-9 * eye_array(nodes))
    found = splu(alike, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    lower = tril(found.L, -1, "csc")
    lower.eliminate_zeros()
    lower.sort_indices()
    rank, start, row = (np.array(a, np.int64) for a in (found.perm_c, lower.indptr, lower.indices))
    column, across = np.repeat(np.arange(nodes), np.diff(start)), np.argsort(row, kind="stable")
    across_start = np.searchsorted(row[across], np.arange(nodes + 1))
    of_branch = np.searchsorted(column * nodes + row, np.sort(rank[ends], axis=1) @ [nodes, 1])
    return Pattern(rank, start, row, column, across_start, across, of_branch)


def new_factor(pattern: Pattern, susceptance: FloatArray) -> Factor:
    """Return a factor whose columns are all still to be worked out."""
    (own, weight, share), nodes = np.zeros((3, len(pattern.row))), len(pattern.rank)
    own[pattern.of_branch] = susceptance
    stale, inexact = np.ones(nodes, bool), np.zeros(1, bool)
    return Factor(own, weight, share, np.zeros(nodes), stale, np.zeros(nodes), inexact)


@kernel
def copy_factor(factor: Factor) -> Factor:
    own, weight, share, pivot, stale, work, inexact = factor
    return Factor(
        own.copy(),
        weight.copy(),
        share.copy(),
        pivot.copy(),
        stale.copy(),
        work.copy(),
        inexact.copy(),
    )


@borrowing
def remove_branch(pattern: Pattern, factor: Factor, branch: int) -> None:
    entry = pattern.of_branch[branch]
    factor.own[entry], factor.stale[pattern.column[entry]] = 0.0, True


@borrowing
def refactorise(pattern: Pattern, factor: Factor) -> None:
    """Work out the stale columns, and those that depend on them."""
    start, row, work = pattern.start, pattern.row, factor.work
    for column in range(len(factor.pivot)):
        if not factor.stale[column]:
            continue
        first, end = start[column], start[column + 1]
        for entry in range(first, end):
            work[row[entry]] = factor.own[entry]
        for index in range(pattern.across_start[column], pattern.across_start[column + 1]):
            left = pattern.across[index]
            for entry in range(left + 1, start[pattern.column[left] + 1]):
                work[row[entry]] += factor.share[left] * factor.weight[entry]
        pivot = size = 0.0
        for entry in range(first, end):
            factor.weight[entry] = work[row[entry]]
            pivot += factor.weight[entry]
            size += abs(factor.weight[entry])
        factor.inexact[0] |= abs(pivot) < _SMALL * size
        if abs(pivot) < _VANISHED * size:
            for entry in range(first, end):
                factor.weight[entry] += _SHIFT * abs(factor.weight[entry])
            pivot += _SHIFT * size
        for entry in range(first, end):
            factor.share[entry] = factor.weight[entry] / pivot if pivot else 0.0
        factor.pivot[column], factor.stale[column] = pivot, False
        if first < end:
            factor.stale[row[first]] = True


@kernel
def solve(pattern: Pattern, factor: Factor, values: FloatArray) -> None:
    """Replace injections, which must balance in each island, by the angles that they cause."""
    angles = factor.work
    for node in range(len(values)):
        angles[pattern.rank[node]] = values[node]
    if factor.inexact[0]:
        _substitute_and_refine(pattern, factor, angles)
    else:
        _substitute(pattern, factor, angles)
    for node in range(len(values)):
        values[node] = angles[pattern.rank[node]]


@borrowing
def _substitute(pattern: Pattern, factor: Factor, values: FloatArray) -> None:
    row, column = pattern.row, pattern.column
    for entry in range(len(row)):
        values[row[entry]] += factor.share[entry] * values[column[entry]]
    for place in range(len(values)):
        values[place] = values[place] / factor.pivot[place] if factor.pivot[place] else 0.0
    for entry in range(len(row) - 1, -1, -1):
        values[column[entry]] += factor.share[entry] * values[row[entry]]


@kernel
def _substitute_and_refine(pattern: Pattern, factor: Factor, values: FloatArray) -> None:
    injections = values.copy()
    values[:] = 0
    for _ in range(_REFINEMENTS):
        residual = injections.copy()
        for entry, susceptance in enumerate(factor.own):
            flow = susceptance * (values[pattern.row[entry]] - values[pattern.column[entry]])
            residual[pattern.row[entry]] -= flow
            residual[pattern.column[entry]] += flow
        _substitute(pattern, factor, residual)
        for place in range(len(values)):
            values[place] += residual[place]
