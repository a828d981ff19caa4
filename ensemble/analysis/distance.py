"""Rank models by how far their graphs are from the real network."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from ensemble.analysis.comparison import Estimate
from ensemble.analysis.tables import values_by_model
from ensemble.base.intervals import mean_interval
from ensemble.kernels import FloatArray

_REQUIRED = ("simple", "connected")


class ModelDistance(NamedTuple):
    """One model's mean distance to the real network, and its rank."""

    model: str
    distance: Estimate
    ranks: tuple[int, int]
    """The best and the worst rank that the data allow."""


@dataclass(frozen=True)
class Ranking:
    """The models of one system, closest first, by their distance on `metrics`."""

    metrics: list[str]
    ranked: list[ModelDistance]
    steered: list[ModelDistance]
    """Models that aimed at one of the metrics, and so have no rank."""

    @property
    def distances(self) -> list[ModelDistance]:
        return self.ranked + self.steered


def relative_error(values: FloatArray, real: float) -> FloatArray:
    """Return |x − r| / (|x| + |r|), which is 0 for equal values and 1 at worst or for none.

    >>> relative_error(np.array([2.0, 6.0, -1.0, np.nan]), 2).tolist()
    [0.0, 0.5, 1.0, 1.0]
    """
    scale = np.abs(values) + abs(real)
    return np.nan_to_num(np.abs(values - real) / np.where(scale == 0, 1, scale), nan=1.0)


def rank_models(
    rows: pd.DataFrame,
    real: Mapping[str, float],
    metrics: Sequence[str],
    targets: Mapping[str, Mapping[str, float]],
) -> Ranking | None:
    """Rank one system's models on those of `metrics` for which the real value is known."""
    used = [metric for metric in metrics if metric in real and metric in rows]
    if not used or rows.empty:
        return None
    distances = _graph_distances(rows, real, used)
    apart = [model for model in distances if is_target(targets[model], used)]
    ranked = {model: values for model, values in distances.items() if model not in apart}
    steered = [_rank({model: distances[model]})[0] for model in apart]
    return Ranking(used, _rank(ranked), steered)


def is_target(targets: Iterable[str], metrics: Sequence[str]) -> bool:
    """Tell whether any metric is a target. A path length is one in both its forms."""
    aims = {name.removeprefix("lcc_") for name in targets}
    return any(metric.removeprefix("lcc_") in aims for metric in metrics)


def _graph_distances(
    rows: pd.DataFrame, real: Mapping[str, float], metrics: Sequence[str]
) -> dict[str, FloatArray]:
    """Return each graph's mean error. A graph that cannot stand in for the network gets 1."""
    values = dict(values_by_model(rows, ["run", *_REQUIRED, *metrics]))
    distances = {}
    for model, runs in values["run"].items():
        distance = np.mean([relative_error(values[m][model], real[m]) for m in metrics], axis=0)
        for quality in _REQUIRED:
            if real.get(quality, 1):
                distance[values[quality][model] != 1] = 1
        distances[model] = np.where(np.isnan(runs), np.nan, distance)
    return distances


def _rank(distances: Mapping[str, FloatArray]) -> list[ModelDistance]:
    """Place each model below those that beat it in paired runs, and above those that it beats."""
    level = 1 - 0.05 / max(1, len(distances) - 1)  # Bonferroni, over a model's rivals
    beats = set()
    for a, b in permutations(distances, 2):
        gaps = _present(distances[a] - distances[b])
        if len(gaps) > 1 and mean_interval(gaps, level)[1] < -1e-12:
            beats.add((a, b))
    ranked = []
    for model, values in distances.items():
        best = 1 + sum((rival, model) in beats for rival in distances)
        worst = len(distances) - sum((model, rival) in beats for rival in distances)
        ranked.append(ModelDistance(model, Estimate.of(_present(values), (0, 1)), (best, worst)))
    return sorted(ranked, key=lambda each: each.distance.mean)


def _present(values: FloatArray) -> FloatArray:
    return values[~np.isnan(values)]
