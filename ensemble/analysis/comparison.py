"""Compare the models two by two."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ensemble.analysis.frames import by_model, keyed_rows, metric_columns, typed_frame
from ensemble.analysis.samples import Pairs, holm
from ensemble.base.errors import InputError
from ensemble.base.intervals import mean_interval
from ensemble.kernels import FloatArray

_STATISTICS = ["mean_diff", "ci_low", "ci_high", "cliffs_delta", "wasserstein", "ks"]
_DTYPES = {
    **dict.fromkeys(["system", "metric", "model_a", "model_b"], "str"),
    "pairs": "int64",
    **dict.fromkeys([*_STATISTICS, "p_value", "p_adjusted"], "Float64"),
    "note": "str",
}


def compare_rows(table: pd.DataFrame) -> pd.DataFrame:
    table = keyed_rows(table, ["system", "model", "run"])
    rows = []
    for system, own in table.groupby("system", observed=True):
        if own.duplicated(["model", "run"]).any():
            raise InputError(f'system "{system}" has a model and run twice; give each row once')
        for metric, samples in by_model(own, metric_columns(table)):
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
    pairs = Pairs.of(samples[a][both], samples[b][both])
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
