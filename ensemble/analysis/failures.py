"""What a failure metric shows: the losses, where they fall, and what hardening saves."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ensemble.analysis.claims import Difference, Estimate, paired_difference
from ensemble.analysis.tables import as_floats, values_by_model
from ensemble.job.study import Study
from ensemble.job.variants import Variant
from ensemble.kernels import FloatArray

LOSS_SIZES = np.geomspace(1e-3, 1, 121)
"""The losses at which the tail is kept, so that its size does not grow with the runs."""
LARGE_LOSS = 0.05
BUDGETS = ("links", "length", "batteries", "centers")


class Losses(NamedTuple):
    """A failure metric's values with one model."""

    estimate: Estimate
    tail: FloatArray | None = None
    """The share of the scenarios that lose more than each of LOSS_SIZES."""
    large: float | None = None
    """The same for LARGE_LOSS."""

    @classmethod
    def of_scenarios(cls, losses: FloatArray) -> "Losses":
        ordered = np.sort(losses, axis=None)
        *tail, large = 1 - ordered.searchsorted([*LOSS_SIZES, LARGE_LOSS], "right") / losses.size
        return cls(Estimate.of(losses.mean(axis=1)), np.array(tail), large)


@dataclass(frozen=True)
class FailureAnalysis:
    """One failure metric on one system. `models` are in ascending order of their means."""

    metric: Variant
    models: dict[str, Losses]
    baselines: dict[str, Losses]
    """What no layer changes, such as the losses with perfect control and with none, by label."""
    gaps: FloatArray | None
    """In each run, the last baseline less the first."""
    by_site: dict[str, pd.DataFrame]
    """Each model's `site_risk`, if the metric keeps values by site."""


def analyse_failures(metric: Variant, rows: pd.DataFrame) -> FailureAnalysis:
    """Analyse one system's rows, of which some have a value of the metric."""
    rows = rows[rows[metric.name].notna()]
    lists = {name: each for name, each in metric.columns.items() if each.per == "scenario"}
    own = [name for name, output in lists.items() if not output.baseline]
    models, by_site = {}, {}
    for model, cell in rows.groupby("model"):
        means = Losses(Estimate.of(as_floats(cell[metric.name])))
        models[model] = Losses.of_scenarios(_matrix(cell[own[0]])) if own else means
        if site_columns(metric):
            by_site[model] = site_risk(metric, cell)
    runs = rows.drop_duplicates("run")
    shared = {each.label: _matrix(runs[name]) for name, each in lists.items() if each.baseline}
    ends = [losses.mean(axis=1) for losses in shared.values()]
    return FailureAnalysis(
        metric,
        dict(sorted(models.items(), key=lambda item: item[1].estimate.mean)),
        {label: Losses.of_scenarios(losses) for label, losses in shared.items()},
        ends[-1] - ends[0] if len(ends) > 1 else None,
        by_site,
    )


def _matrix(lists: pd.Series) -> FloatArray:
    return np.stack(lists.to_list())


def site_columns(metric: Variant) -> dict[str, str]:
    """Return the columns that have a value for each site, by the names of their outputs."""
    return {each.name: column for column, each in metric.columns.items() if each.per == "site"}


def site_risk(metric: Variant, cell: pd.DataFrame) -> pd.DataFrame:
    """Average one model's runs, and return a row for each site, in the grid's order."""
    values = {name: _matrix(cell[column]) for name, column in site_columns(metric).items()}
    runs, lost = len(cell), values["lost"].mean(axis=0)
    margin = np.full_like(lost, np.nan)
    if runs > 1:
        margin = special.stdtrit(runs - 1, 0.975) * values["lost"].std(axis=0, ddof=1) / runs**0.5
    columns = {"lost": lost, "ci_low": np.maximum(lost - margin, 0), "ci_high": lost + margin}
    columns["out_of_reach"] = values["out_of_reach"].mean(axis=0)
    return pd.DataFrame(columns).astype("Float64")


@dataclass(frozen=True)
class BudgetCurve:
    """One failure metric at several budgets for hardening, on one system."""

    name: str
    budget: str
    """What the budget counts, such as links."""
    failures: dict[float, FailureAnalysis]
    """By ascending budget. At 0 is the same metric without hardening, if the job has it."""
    savings: dict[str, dict[float, Difference]]
    """By model and budget: the loss at the first budget less that at this one."""


def analyse_hardening(
    study: Study, system: str, failures: Mapping[str, FailureAnalysis], rows: pd.DataFrame
) -> Iterator[BudgetCurve]:
    settings = {name: study.metric_settings[system][name] for name in failures}
    curves: dict[tuple[str, str], dict[float, str]] = defaultdict(dict)
    for name, failure in failures.items():
        if budgets := settings[name].get("harden"):
            point = failure.metric.point
            swept = [key for key in BUDGETS if point and f"harden.{key}" in point.settings]
            key = next(iter([*swept, *filter(budgets.get, BUDGETS)]), BUDGETS[0])
            curve = point.name(without=f"harden.{key}") if point else name
            curves[curve, key][budgets.get(key) or 0] = name
    for (curve, key), columns in curves.items():
        threat = _threat(settings[next(iter(columns.values()))])
        plain = [
            n for n, own in settings.items() if not own.get("harden") and _threat(own) == threat
        ]
        columns = dict(sorted((columns | dict.fromkeys([0] * len(plain), *plain[:1])).items()))
        (_, start), *steps = columns.items()
        values = dict(values_by_model(rows, list(columns.values())))
        models, savings = failures[start].models, defaultdict[str, dict[float, Difference]](dict)
        for model in models:
            samples = {column: by_model[model] for column, by_model in values.items()}
            for budget, column in steps:
                family = len(models) * len(steps), len(curves) * len(study.systems)
                if saved := paired_difference(
                    samples, start, column, *family, failures[start].gaps
                ):
                    savings[model][budget] = saved
        if savings:
            yield BudgetCurve(
                curve, key, {b: failures[c] for b, c in columns.items()}, dict(savings)
            )


def _threat(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Keep the settings that decide what fails and what follows from it."""
    return {key: value for key, value in settings.items() if key not in ("harden", "by_site")}
