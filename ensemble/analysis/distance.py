"""Rank models by how far their graphs are from the real network."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ensemble.analysis.claims import Difference, Estimate, pairwise_differences
from ensemble.analysis.tables import values_by_model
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
    differences: list[Difference]
    """Between the distances of the ranked models."""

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
    families: int = 1,
) -> Ranking | None:
    """Rank one system's models on those of `metrics` for which the real value is known.

    The ranks hold together with those of so many `families` of rankings.
    """
    used = [metric for metric in metrics if metric in real and metric in rows]
    if not used or rows.empty:
        return None
    distances = _graph_distances(rows, real, used)
    apart = [model for model in distances if is_target(targets[model], used)]
    ranked = {model: values for model, values in distances.items() if model not in apart}
    differences = pairwise_differences(ranked, families)
    clear = [each for each in differences if each.is_clear]

    def entry(model: str) -> ModelDistance:
        best = 1 + sum(each.first == model for each in clear)
        worst = len(ranked) - sum(each.second == model for each in clear)
        values = distances[model]
        return ModelDistance(model, Estimate.of(values[~np.isnan(values)]), (best, worst))

    closest_first = sorted(map(entry, ranked), key=lambda each: each.distance.mean)
    return Ranking(used, closest_first, [*map(entry, apart)], differences)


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
