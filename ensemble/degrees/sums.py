"""Independent draws from one law, conditioned on their sum, without rejection.

Given the sum of a group of draws, its first half sums to s with probability proportional to
P(first half = s) · P(second half = sum − s). Halving again and again reaches single draws, and
needs the laws of the sums of only about 2 log₂ n group sizes. Convolution gives those.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ensemble.degrees.laws import normalised
from ensemble.kernels import FloatArray, IntArray, kernel
from ensemble.kernels.random import RandomState, unit

_FFT_NOISE = 1e-14  # relative to the largest entry
_FFT_TRUSTED = 1e-8  # the least probability of the total that stands clear of that noise
_NEGLIGIBLE = 1e-150  # the product of two larger numbers cannot underflow
_MAX_FFT_LENGTH = 2**23
_MAX_PRODUCTS = 2**31


class TooWideError(Exception):
    """The sums range over too many values to tabulate."""


class SumTables(NamedTuple):
    """For each group size k that halving meets, the law of the sum of k draws.

    P(sum = s) is ``chances[origin[k] + s]`` for ``low[k] <= s <= high[k]``, and otherwise 0.
    """

    chances: FloatArray
    origin: IntArray
    low: IntArray
    high: IntArray


class _Window(NamedTuple):
    """The probabilities of the values from `low` up."""

    low: int
    chances: FloatArray


def tabulate_sums(log_weights: FloatArray, count: int, total: int) -> SumTables | None:
    """Prepare to split `total` among `count` draws from 0, 1, ..., or return None if none do."""
    law = _tilt_to_total(log_weights, count, total)
    ceilings = _sum_bounds(law, count, total)
    windows = _sum_laws(law, ceilings, _convolve_by_fft)
    if _chance(windows[count], total) < _FFT_TRUSTED:
        # Gaps in the law, or a few giant values, put the total in a trough that noise would fill.
        windows = _sum_laws(law, ceilings, _convolve_directly)
    if _chance(windows[count], total) == 0:
        return None

    origin, low, high = np.zeros((3, count + 1), np.int64)
    start = 0
    for size, window in windows.items():
        origin[size] = start - window.low
        low[size], high[size] = window.low, window.low + len(window.chances) - 1
        start += len(window.chances)
    return SumTables(np.concatenate([w.chances for w in windows.values()]), origin, low, high)


def _tilt_to_total(log_weights: FloatArray, count: int, total: int) -> FloatArray:
    """Weight each value x by exp(t·x), with t such that the expected sum is about `total`.

    All sequences of one sum gain the same factor, so the conditional law stays as it is, while
    the probabilities that matter move well inside the range of a float.
    """
    values = np.arange(len(log_weights))
    low, high = -60.0, 60.0  # bounds on asinh(t): a steep law needs a vast t, a wide one a tiny t
    for _ in range(100):
        middle = (low + high) / 2
        law = normalised(log_weights + np.sinh(middle) * values)
        surplus = count * (law * values).sum() - total
        if abs(surplus) < 0.25:
            break
        low, high = (low, middle) if surplus > 0 else (middle, high)
    return law


def _sum_bounds(law: FloatArray, count: int, total: int) -> dict[int, int]:
    """For each group size, bound its sum by what the other draws can leave of the total.

    They all but never sum to less than Chernoff's bound, taken at the best of a few rates.
    """
    rates = np.geomspace(1e-4, 1, 13)
    values = np.arange(len(law))
    transform = np.array([(law * np.exp(-rate * values)).sum() for rate in rates])
    decay = -np.log(transform + _NEGLIGIBLE)
    return {
        size: total - int(max(0, *((count - size) * decay + np.log(_NEGLIGIBLE)) / rates))
        for size in _group_sizes(count)
    }


def _sum_laws(
    law: FloatArray,
    ceilings: dict[int, int],
    convolve: Callable[[FloatArray, FloatArray], FloatArray],
) -> dict[int, _Window]:
    windows = {1: _trimmed(0, law, ceilings[1])}
    for size in list(ceilings)[1:]:
        first, second = windows[size // 2], windows[size - size // 2]
        chances = convolve(first.chances, second.chances)
        windows[size] = _trimmed(first.low + second.low, chances, ceilings[size])
    return windows


def _group_sizes(count: int) -> list[int]:
    """List in ascending order the sizes that repeated halving meets.

    >>> _group_sizes(11)
    [1, 2, 3, 5, 6, 11]
    """
    parts = [2**level for level in range(count.bit_length())]
    return sorted({size for p in parts for size in (count // p, -(-count // p))})


def _trimmed(low: int, chances: FloatArray, ceiling: int) -> _Window:
    """Drop what is negligible or above the ceiling."""
    chances = np.where(chances > _NEGLIGIBLE, chances, 0.0)
    kept = np.flatnonzero(chances[: max(ceiling - low + 1, 0)])
    if len(kept) == 0:
        return _Window(low, np.zeros(1))
    return _Window(low + int(kept[0]), chances[kept[0] : kept[-1] + 1].copy())


def _chance(window: _Window, value: int) -> float:
    index = value - window.low
    return float(window.chances[index]) if 0 <= index < len(window.chances) else 0.0


def _convolve_by_fft(first: FloatArray, second: FloatArray) -> FloatArray:
    length = len(first) + len(second) - 1
    if length > _MAX_FFT_LENGTH:
        raise TooWideError
    padded = 1 << (length - 1).bit_length()
    spectrum = np.fft.rfft(first, padded) * np.fft.rfft(second, padded)
    chances = np.fft.irfft(spectrum, padded)[:length]
    return np.where(chances > _FFT_NOISE * chances.max(), chances, 0.0)


def _convolve_directly(first: FloatArray, second: FloatArray) -> FloatArray:
    if len(first) * len(second) > _MAX_PRODUCTS:
        raise TooWideError
    return _sum_of_products(first, second)


@kernel
def _sum_of_products(first: FloatArray, second: FloatArray) -> FloatArray:
    """Convolve. numpy calls BLAS for each entry, whose threads crawl on a busy machine."""
    chances = np.zeros(len(first) + len(second) - 1)
    for shift in range(len(first)):
        factor, shifted = first[shift], chances[shift:]
        if factor > 0:
            for index in range(len(second)):
                shifted[index] += factor * second[index]
    return chances


@kernel
def split_total(tables: SumTables, total: int, values: IntArray, rng: RandomState) -> None:
    """Fill `values` with draws that sum to `total`."""
    # A group keeps its size and its sum at its first position.
    sizes = np.empty(len(values), np.int64)
    sizes[0], values[0] = len(values), total
    for start in range(len(values)):
        while sizes[start] > 1:
            first = sizes[start] // 2
            second = sizes[start] - first
            share = _first_share(tables, first, second, values[start], unit(rng))
            sizes[start + first], values[start + first] = second, values[start] - share
            sizes[start], values[start] = first, share


@kernel
def _first_share(tables: SumTables, first: int, second: int, total: int, quantile: float) -> int:
    """Return a quantile of the sum of `first` draws, given the `total` with `second` more."""
    chances, origin, low, high = tables
    least: int = max(low[first], total - high[second])
    most: int = min(high[first], total - low[second])
    own, other = origin[first], origin[second] + total

    mass = 0.0
    for share in range(least, most + 1):
        mass += chances[own + share] * chances[other - share]
    threshold, reached = quantile * mass, 0.0
    for share in range(least, most):
        reached += chances[own + share] * chances[other - share]
        if reached > threshold:
            return share
    return most
