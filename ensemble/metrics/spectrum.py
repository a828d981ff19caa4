"""The spectral gap: the smallest non-zero eigenvalue of the normalised Laplacian.

That is the smallest non-zero λ in Lx = λDx. Its reciprocal is the top eigenvalue of L⁺D, where it
stands well clear of the rest, and where a tiny gap is found to as many digits as a large one.

Where elimination leaves a remainder, each product with L⁺ is an iteration of its own. But such
graphs mostly have a wide gap, which 2 - D⁻¹L gives sooner and with digits to spare.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ensemble.kernels import FloatArray, inlined, kernel
from ensemble.kernels.memory import empty, full
from ensemble.kernels.random import seeded, unit
from ensemble.metrics.elimination import Elimination
from ensemble.metrics.laplacian import gather_currents, multiply, solve_remainder, spread_potentials

# An eigenvalue lies within the residual of a Ritz value, however crowded the spectrum. This is
# far below the promised 1e-8 so that a close pair is told apart, even from a start that slights
# the upper one.
TOLERANCE = 1e-11
MAX_STEPS_PER_NODE = 20
WIDE_GAP = 0.01  # subtracting from 2 costs so wide a gap under three digits
# Iterates stay this far above the eigenvalue, so that rounding cannot make a pivot negative.
MARGIN = 1e-14
LANES = 8


@kernel
def spectral_gap(graph: Elimination) -> float:
    """Find the gap of a connected graph. NaN for a single node."""
    if len(graph.degree) == 1:
        return np.nan
    invert = graph.eliminated == len(graph.degree) - 1
    gap = _lanczos(graph, invert)
    return gap if invert or gap >= WIDE_GAP else _lanczos(graph, not invert)


@kernel
def _lanczos(graph: Elimination, invert: bool) -> float:
    """Run Lanczos's method on L⁺D, or else on 2 - D⁻¹L, giving up if the gap proves narrow.

    Only two vectors are kept. They lose orthogonality to the earlier ones, which repeats converged
    Ritz values but does not move them (Paige, 1980).
    """
    degree, pool = graph.degree, graph.pool
    nodes = len(degree)
    vector = full(pool, nodes, 0, np.float64)
    previous = full(pool, nodes, 0, np.float64)
    image = empty(pool, nodes, np.float64)
    alpha = empty(pool, MAX_STEPS_PER_NODE * nodes, np.float64)
    beta = empty(pool, MAX_STEPS_PER_NODE * nodes, np.float64)

    # A start with any pattern is orthogonal to the eigenvector of some symmetric graph.
    rng = seeded(nodes)
    volume = 0.0
    for node in range(nodes):
        image[node] = unit(rng)
        volume += degree[node]
    _, norm = _lanczos_step(vector, previous, image, 0.0, degree, volume)

    next_check = min(nodes - 2, 13 + nodes // 48, 15)
    for step in range(len(alpha)):
        if invert:
            gather_currents(graph, image)
            if graph.eliminated == nodes - 1:
                image[-1] = 0.0
            else:
                solve_remainder(graph, image[graph.eliminated :])
            spread_potentials(graph, image)
        else:
            multiply(graph, vector, image)
            for node in range(nodes):
                image[node] = 2 * vector[node] - image[node] / degree[node]
        alpha[step], norm = _lanczos_step(vector, previous, image, norm, degree, volume)
        beta[step] = norm
        if step >= next_check or norm <= TOLERANCE * alpha[0]:
            value, residual = top_ritz_value_and_residual(alpha[: step + 1], beta[: step + 1])
            gap = 1 / value if invert else 2 - value
            if residual <= TOLERANCE * (value if invert else gap):
                return gap
            if gap < WIDE_GAP and not invert:
                return gap
            next_check = step + 2 + step // 16
    raise ArithmeticError("the spectral gap did not converge")


@inlined
def _lanczos_step(
    vector: FloatArray,
    previous: FloatArray,
    image: FloatArray,
    beta: float,
    degree: FloatArray,
    volume: float,
) -> tuple[float, float]:
    """Take a step of the Lanczos recurrence, orthogonal to constants under the weights D.

    Before, `image` is the operator times `vector`. After, `vector` and `previous` have moved on by
    one, and `image` is D `vector`. Return the new alpha and beta.
    """
    moment, alpha = _weighted_sums(degree, image, vector)
    mean = moment / volume

    for node in range(len(image)):
        image[node] -= alpha * vector[node] + beta * previous[node] + mean
        previous[node] = vector[node]
    moment, square = _weighted_sums(degree, image, image)
    # This second mean is only rounding error, but a small beta would magnify it.
    mean = moment / volume
    beta = math.sqrt(max(square - mean * moment, 0.0))

    scale = 1 / beta
    for node in range(len(image)):
        vector[node] = scale * (image[node] - mean)
        image[node] = degree[node] * vector[node]
    return alpha, beta


@kernel
def gap_floor(nodes: int, volume: int) -> float:
    """Bound from below the gap of a connected graph whose degrees sum to `volume`.

    A vector of range 1 has variance at most 1/4, and energy at least 1 / (nodes - 1) along a path
    between its extremes. A single node has no gap, and its floor is infinite.
    """
    return 4 / (volume * (nodes - 1))


@kernel
def top_ritz_value_and_residual(alpha: FloatArray, beta: FloatArray) -> tuple[float, float]:
    """Return the largest Ritz value, and the norm of its vector's residual.

    The matrix T is positive definite, with diagonal `alpha`; `beta[j]` couples j to j + 1.
    Ostrowski's square-root iteration descends on the top root of det(x - T), cubically and without
    ever passing it.
    """
    x = alpha[0] + beta[0]
    for j in range(1, len(alpha)):
        x = max(x, beta[j - 1] + alpha[j] + beta[j])  # Gershgorin's bound

    while True:
        x *= 1 + MARGIN
        # Factor x - T from the bottom, with each pivot's first two derivatives in x. The first
        # entry of the eigenvector is its part in the random start, and not negligible. So the
        # vector grows on the way up, and its tiny last entry comes out with all its digits.
        pivot, slope, bend = x - alpha[-1], 1.0, 0.0
        last_entry = 1.0
        curvature = 1 / (pivot * pivot)  # of -log det: the sum of 1 / (x - root)²
        for j in range(len(alpha) - 2, -1, -1):
            ratio = beta[j] / pivot
            last_entry *= ratio
            bend = ratio * ratio * (bend + 2 * slope * slope / pivot)
            slope = 1 + ratio * ratio * slope
            pivot = x - alpha[j] - ratio * beta[j]
            curvature += (slope * slope + bend * pivot) / (pivot * pivot)
        step = 1 / math.sqrt(curvature)
        if not step > 10 * MARGIN * x:
            return x - step, beta[-1] * last_entry / math.sqrt(slope)
        x -= step


@intrinsic  # type: ignore[untyped-decorator]
def _weighted_sums(_typing: Any, weight: Any, x: Any, y: Any) -> Any:
    """Return, inside a kernel, the sums of weight · x and of weight · x · y.

    numba vectorises a sum of floats only if it may reorder the terms, and then the result depends
    on the processor. Here the order is spelled out: term i goes to lane i mod LANES.
    """
    floats = types.float64[::1]
    return types.UniTuple(types.float64, 2)(floats, floats, floats), _emit_weighted_sums


def _emit_weighted_sums(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Sum whole blocks of LANES terms, then their lanes in pairs, then the terms left over."""
    arrays = [context.make_array(signature.args[0])(context, builder, one) for one in arguments]
    length = arrays[0].nitems
    lanes = length.type(LANES)
    blocks = builder.udiv(length, lanes)

    zeros = ir.VectorType(ir.DoubleType(), LANES)([0.0] * LANES)
    sums = _emit_loop(builder, arrays, [zeros, zeros], length.type(0), blocks)
    sums = [_emit_total(builder, vector) for vector in sums]
    sums = _emit_loop(builder, arrays, sums, builder.mul(blocks, lanes), length)
    return context.make_tuple(builder, signature.return_type, sums)


def _emit_loop(builder: Any, arrays: list[Any], sums: list[Any], start: Any, stop: Any) -> Any:
    """Add to both sums, reading the arrays in items of the sums' type: floats, or vectors."""
    pointers = [builder.bitcast(array.data, sums[0].type.as_pointer()) for array in arrays]
    before = builder.block
    test, body, after = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)

    builder.position_at_end(test)
    state = index, first, second = [builder.phi(value.type) for value in (start, *sums)]
    builder.cbranch(builder.icmp_signed("<", index, stop), body, after)

    builder.position_at_end(body)
    weight, x, y = (builder.load(builder.gep(data, [index]), align=8) for data in pointers)
    weighted = builder.fmul(weight, x)
    added = builder.fadd(first, weighted), builder.fadd(second, builder.fmul(weighted, y))
    following = builder.add(index, index.type(1)), *added
    for variable, initial, value in zip(state, (start, *sums), following, strict=True):
        variable.add_incoming(initial, before)
        variable.add_incoming(value, body)
    builder.branch(test)

    builder.position_at_end(after)
    return [first, second]


def _emit_total(builder: Any, vector: Any) -> Any:
    terms = [builder.extract_element(vector, ir.IntType(32)(lane)) for lane in range(LANES)]
    while len(terms) > 1:
        terms = list(map(builder.fadd, terms[::2], terms[1::2]))
    return terms[0]
