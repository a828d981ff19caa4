"""Rank models by how far their graphs are from the real network."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from ensemble.analysis.frames import by_model
from ensemble.base.intervals import mean_interval
from ensemble.kernels import FloatArray

_REQUIRED = ("simple", "connected")


@dataclass(frozen=True)
class Standing:
    """One model's mean distance and, with two or more runs, its 95% interval."""

    model: str
    distance: float
    interval: tuple[float, float] | None
    ranks: tuple[int, int]
    """The best and the worst rank that the data allow."""


@dataclass(frozen=True)
class Ranking:
    """The models of one system, closest first, by their distance on `metrics`."""

    metrics: list[str]
    ranked: list[Standing]
    steered: list[Standing]
    """Models that aimed at one of the metrics, and so have no rank."""

    @property
    def standings(self) -> list[Standing]:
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
    distances = _distances(rows, real, used)
    apart = [model for model in distances if aims_at(targets[model], used)]
    ranked = {model: values for model, values in distances.items() if model not in apart}
    steered = [standing for m in apart for standing in _standings({m: distances[m]})]
    return Ranking(used, _standings(ranked), steered)


def aims_at(targets: Iterable[str], metrics: Sequence[str]) -> bool:
    """Tell whether any metric is a target. A path length is one in both its forms."""
    aims = {name.removeprefix("lcc_") for name in targets}
    return any(metric.removeprefix("lcc_") in aims for metric in metrics)


def _distances(
    rows: pd.DataFrame, real: Mapping[str, float], metrics: Sequence[str]
) -> dict[str, FloatArray]:
    """Return each graph's mean error. A graph that cannot stand in for the network gets 1."""
    values = dict(by_model(rows, ["run", *_REQUIRED, *metrics]))
    distances = {}
    for model, runs in values["run"].items():
        distance = np.mean([relative_error(values[m][model], real[m]) for m in metrics], axis=0)
        for quality in _REQUIRED:
            if real.get(quality, 1):
                distance[values[quality][model] != 1] = 1
        distances[model] = np.where(np.isnan(runs), np.nan, distance)
    return distances


def _standings(distances: Mapping[str, FloatArray]) -> list[Standing]:
    """Place each model below those that beat it in paired runs, and above those that it beats."""
    level = 1 - 0.05 / max(1, len(distances) - 1)  # Bonferroni, over a model's rivals
    beats = set()
    for a, b in permutations(distances, 2):
        gaps = _present(distances[a] - distances[b])
        if len(gaps) > 1 and mean_interval(gaps, level)[1] < -1e-12:
            beats.add((a, b))
    standings = []
    for model, values in distances.items():
        sample = _present(values)
        best = 1 + sum((rival, model) in beats for rival in distances)
        worst = len(distances) - sum((model, rival) in beats for rival in distances)
        interval = None
        if len(sample) > 1:
            low, high = mean_interval(sample)
            interval = max(low, 0.0), min(high, 1.0)
        standings.append(Standing(model, float(sample.mean()), interval, (best, worst)))
    return sorted(standings, key=lambda standing: standing.distance)


def _present(values: FloatArray) -> FloatArray:
    return values[~np.isnan(values)]
