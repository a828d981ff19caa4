"""Compare the models two by two, in paired runs."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from scipy import special

from ensemble.analysis.tables import (
    metric_columns,
    repeated_keys,
    typed_frame,
    values_by_model,
    with_key_columns,
)
from ensemble.base.errors import InputError
from ensemble.base.intervals import mean_interval
from ensemble.kernels import FloatArray, IntArray

_STATISTICS = ["mean_diff", "ci_low", "ci_high", "cliffs_delta", "wasserstein", "ks"]
_DTYPES = {
    **dict.fromkeys(["system", "metric", "model_a", "model_b"], "str"),
    "pairs": "int64",
    **dict.fromkeys([*_STATISTICS, "p_value", "p_adjusted"], "Float64"),
    "note": "str",
}


def compare_rows(table: pd.DataFrame) -> pd.DataFrame:
    table = with_key_columns(table, ["system", "model", "run"])
    if repeated := repeated_keys(table, ["system", "model", "run"]):
        raise InputError(repeated)
    rows = []
    for system, own in table.groupby("system", observed=True):
        for metric, samples in values_by_model(own, metric_columns(table)):
            family = [
                {"system": system, "metric": metric, "model_a": a, "model_b": b}
                | _compare_pair(samples, a, b)
                for a, b in combinations(samples, 2)
            ]
            tested = [row for row in family if "p_value" in row]
            adjusted = holm(np.array([row["p_value"] for row in tested], float))
            for row, p_adjusted in zip(tested, adjusted, strict=True):
                row["p_adjusted"] = p_adjusted
            rows += family
    return typed_frame(rows, _DTYPES)


def _compare_pair(samples: dict[str, FloatArray], a: str, b: str) -> dict[str, Any]:
    both = ~np.isnan(samples[a]) & ~np.isnan(samples[b])
    if not both.any():
        empty = " or ".join(str(model) for model in (a, b) if np.isnan(samples[model]).all())
        return {"pairs": 0, "note": f"no values for {empty}" if empty else "no run has both values"}
    pairs = PairedSamples.of(samples[a][both], samples[b][both])
    differences = pairs.differences()
    row = {
        "pairs": len(pairs),
        "mean_diff": differences.mean(),
        "cliffs_delta": pairs.cliffs_delta(),
    }
    row["wasserstein"], row["ks"] = pairs.distances()
    if len(pairs) == 1:
        return row | {"note": "one pair is too few for an interval or a test"}
    row["ci_low"], row["ci_high"] = mean_interval(differences)
    return row | {"p_value": pairs.p_value()}


TIE_TOLERANCE = 1e-9
"""Values that are relatively this close differ by rounding alone."""

RANK_MOMENTS = 4
ENUMERATED_PAIRS = 13
SAMPLED_PAIRS = 500
SAMPLED_SWAPS = 9_999


@dataclass(frozen=True)
class PairedSamples:
    """Two samples, as positions `a` and `b` in the ascending list of the values that occur."""

    values: FloatArray
    a: IntArray
    b: IntArray
    count_a: IntArray
    count_b: IntArray

    @classmethod
    def of(cls, a: FloatArray, b: FloatArray) -> Self:
        values, positions = np.unique(np.concatenate([a, b]), return_inverse=True)
        noise = TIE_TOLERANCE * (np.abs(values[1:]) + 1e-5 * np.abs(values).max())
        is_new = np.concatenate([[True], np.diff(values) > noise])
        values, positions = values[is_new], (np.cumsum(is_new) - 1)[positions]
        first, second = positions[: len(a)], positions[len(a) :]
        counts = (np.bincount(side, minlength=len(values)) for side in (first, second))
        return cls(values, first, second, *counts)

    def __len__(self) -> int:
        return len(self.a)

    def differences(self) -> FloatArray:
        return self.values[self.a] - self.values[self.b]

    def cliffs_delta(self) -> float:
        """Return P(A > B) − P(A < B), for an A and a B that are drawn independently."""
        up_to = np.cumsum(self.count_b)
        below, above = up_to - self.count_b, len(self) - up_to
        return float(self.count_a @ (below - above) / len(self) ** 2)

    def distances(self) -> tuple[float, float]:
        """Return the area between the two distribution functions, and their largest gap."""
        gaps = np.abs(np.cumsum(self.count_a - self.count_b)) / len(self)
        return float(np.sum(gaps[:-1] * np.diff(self.values))), float(gaps.max())

    def p_value(self) -> float:
        """Test whether the two values are exchangeable within each pair.

        Each value is scored by the first Legendre polynomials of its pooled mid-rank, which
        respond to location, spread, skew and tails (Neyman's smooth test). Swapping a pair leaves
        the scores as they are and negates that pair's difference, so under the null hypothesis
        the differences have independent fair signs, whatever the ties.
        """
        unequal = self.a != self.b
        if not unequal.any():
            return 1.0
        pooled = self.count_a + self.count_b
        ranks = (np.cumsum(pooled) - pooled / 2) / len(self) - 1  # within (-1, 1)
        scores = legvander(ranks, min(RANK_MOMENTS, len(pooled) - 1))[:, 1:]
        return _sign_test(scores[self.a[unequal]] - scores[self.b[unequal]])


def _sign_test(differences: FloatArray) -> float:
    """Return how often random signs give the whitened rows a sum at least as long as theirs."""
    variances, axes = np.linalg.eigh(differences.T @ differences)
    kept = variances > 1e-10 * variances[-1]
    whitening = axes[:, kept] / np.sqrt(variances[kept])
    observed = float(np.sum((differences.sum(axis=0) @ whitening) ** 2))
    limit = float(special.chdtrc(kept.sum(), observed))
    pairs = len(differences)
    if pairs > SAMPLED_PAIRS:
        return limit

    signs = _all_signs(pairs) if pairs <= ENUMERATED_PAIRS else _sampled_signs()[:, :pairs]
    swapped = np.sum((signs @ (differences @ whitening).astype(np.float32)) ** 2, axis=1)
    as_long = int(np.sum(swapped >= observed - 1e-4))  # the margin covers single precision
    if pairs <= ENUMERATED_PAIRS:
        return as_long / len(signs)
    estimate = (as_long + 1) / (len(signs) + 1)
    # Beyond the reach of sampling, the tail is at most 2e³/9 times chi-square's (Pinelis, 1994).
    return estimate if as_long else min(estimate, 2 * np.exp(3) / 9 * limit)


@cache
def _all_signs(pairs: int) -> NDArray[np.float32]:
    bits = np.arange(2**pairs)[:, None] >> np.arange(pairs) & 1
    return np.asarray(1 - 2 * bits, np.float32)


@cache
def _sampled_signs() -> NDArray[np.float32]:
    stream, signs = np.random.PCG64(0), np.empty((SAMPLED_PAIRS, SAMPLED_SWAPS), np.float32)
    for row in signs:  # raw bits are the same in every version of numpy
        row[:] = 1 - 2 * (stream.random_raw(SAMPLED_SWAPS) >> 63).astype(np.int8)
    return signs.T


def holm(p_values: FloatArray) -> FloatArray:
    """Adjust a family of p-values, so that the chance of any false finding keeps to their level.

    >>> holm(np.array([0.04, 0.01, 0.03])).round(2).tolist()
    [0.06, 0.03, 0.06]
    """
    order = np.argsort(p_values)
    adjusted = np.empty_like(p_values)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
