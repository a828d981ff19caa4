"""Analyse a results folder, holding one system's rows at a time."""

import logging
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import pandas as pd

from ensemble.analysis.claims import Difference, pairwise_differences
from ensemble.analysis.comparison import compare_rows
from ensemble.analysis.distance import Ranking, is_target, rank_models
from ensemble.analysis.failures import (
    BudgetCurve,
    FailureAnalysis,
    analyse_failures,
    analyse_hardening,
)
from ensemble.analysis.paper_check import CheckedRow, check_paper
from ensemble.analysis.summary import Histogram, histogram, reference_values, summarize, typical_run
from ensemble.analysis.sweeps import Sweep, sweeps_of
from ensemble.analysis.tables import metric_columns, values_by_model
from ensemble.base.errors import counted
from ensemble.job.study import Cell
from ensemble.metrics.metric_table import METRICS, OUTCOMES, PAPER_METRICS
from ensemble.store.results import COMPARISONS, SUMMARY, Results
from ensemble.store.status import Status
from ensemble.store.storage import Location

COMPARED_METRICS = ("lcc_diameter", "lcc_avg_path", "clustering", "assortativity", "spectral_gap")
"""The paper's five, in the form that disconnected graphs have too."""

FEWEST_METRICS = 3
"""Clustering and assortativity alone would let a model come first with paths of any length."""

NEARBY = 1.25
"""Within this factor of its size, the real network's other values are shown as a guide."""

_STRUCTURE = ("transitivity", "bridges", "cut_nodes", "core_nodes")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SystemAnalysis:
    """The statistics of one system. `models` are those that have rows, in the job's order."""

    name: str
    models: list[str]
    real: dict[str, float]
    nearby: dict[str, float]
    """The real network's other values, if it has nearly this system's size."""
    paper_metrics: list[str]
    """The paper's five metrics, in the form in which the real network has them."""
    targets: dict[str, dict[str, float]]
    summary: pd.DataFrame
    statistics: dict[tuple[str, str], dict[str, Any]]
    """The rows of `summary`, by model and metric, with intervals cut to the possible values."""
    comparisons: pd.DataFrame
    ranking: Ranking | None
    untargeted: Ranking | None
    """If a model was steered, all models on the known metrics that none was steered to."""
    paper_rows: list[CheckedRow]
    histograms: dict[tuple[str, str], Histogram | None]
    typical_runs: dict[str, int | None]
    differences: dict[str, list[Difference]]
    """Between every two models, by metric: the extra ones and the paper's."""
    failures: dict[str, FailureAnalysis]
    hardening: list[BudgetCurve]

    def difference(self, metric: str, first: str, second: str) -> Difference | None:
        found = (d for d in self.differences.get(metric, ()) if {*d[:2]} == {first, second})
        return next((each.led_by(first) for each in found), None)

    def means(self, metric: str) -> dict[str, float]:
        """Return the mean of each model that has one, in ascending order."""
        rows = {model: self.statistics[model, metric] for model in self.models}
        means = {model: row["mean"] for model, row in rows.items() if row["count"]}
        return dict(sorted(means.items(), key=lambda item: item[1]))

    def effect_sizes(self) -> dict[tuple[str, str], list[tuple[float | None, float | None]]]:
        """Return Cliff's delta and the adjusted p-value of each pair, on COMPARED_METRICS."""
        rows = self.comparisons.set_index(["model_a", "model_b", "metric"]).to_dict("index")
        return {
            (a, b): [
                (rows[a, b, metric]["cliffs_delta"], rows[a, b, metric]["p_adjusted"])
                for metric in COMPARED_METRICS
            ]
            for a, b in combinations(sorted(self.models), 2)
        }


@dataclass(frozen=True)
class Analysis:
    results: Results
    status: Status
    systems: list[SystemAnalysis]

    @cached_property
    def sweeps(self) -> list[Sweep]:
        study = self.results.study
        metrics = dict.fromkeys([*study.extra_metrics, *PAPER_METRICS, *METRICS, *OUTCOMES])
        rows = {
            (system.name, model, metric): system.statistics[model, metric]
            for system in self.systems
            for metric in metrics
            for model in system.models
        }
        return sweeps_of(study, rows)

    def table(self, name: str) -> pd.DataFrame:
        """Return the summary or the comparisons, which note whether the study is unfinished."""
        systems = sorted(self.systems, key=lambda system: system.name)
        pieces = [system.summary if name == SUMMARY else system.comparisons for system in systems]
        table = pd.concat(pieces, ignore_index=True)
        table.attrs["partial"] = self.status.missing > 0
        return table

    def save_tables(self) -> None:
        for name in (SUMMARY, COMPARISONS):
            self.results.storage.replace(name, self.table(name).to_parquet(index=False))


def analyse(folder: Location) -> Analysis:
    results = Results(folder)
    systems = [_analyse_system(results, name) for name in results.study.systems]
    status = results.status()
    if status.missing:
        log.warning("This is a partial study: %s missing.", counted(status.missing, "run"))
    return Analysis(results, status, systems)


def _analyse_system(results: Results, name: str) -> SystemAnalysis:
    study = results.study
    rows = results.table(name, [c for c in results.schema.names if c not in ("seed", "graph_hash")])
    real = reference_values(study.reference, study.systems[name].nodes)
    histograms: dict[tuple[str, str], Histogram | None] = {}
    typical_runs = {}
    for model, cell in rows.groupby("model"):
        histograms |= {(model, metric): histogram(cell[metric]) for metric in metric_columns(rows)}
        typical_runs[model] = typical_run(cell)
    models = [model for model in study.models if model in typical_runs]
    targets = {model: study.targets(Cell(name, model)) for model in models}
    known = reference_values(study.reference, study.reference.nodes)
    near = 1 / NEARBY <= study.systems[name].nodes / study.reference.nodes <= NEARBY
    # A disconnected network has path lengths only in its largest component.
    paper_metrics = [
        m if m in known or f"lcc_{m}" not in known else f"lcc_{m}" for m in PAPER_METRICS
    ]
    ranked = len(real.keys() & paper_metrics) >= FEWEST_METRICS
    made = rows[rows["model"].isin([m for m in models if typical_runs[m] is not None])]
    steered_to = {metric for aims in targets.values() for metric in aims}
    candidates = (*paper_metrics, *_STRUCTURE, *study.extra_metrics)
    held_out = [m for m in candidates if ranked and steered_to and not is_target(steered_to, [m])]
    summary, comparisons = summarize(rows, study.reference), compare_rows(rows)
    extras, systems = study.extra_metrics, len(study.systems)
    failures = {
        column: analyse_failures(metric, rows)
        for column, metric in extras.items()
        if metric.declared.failure_cost and rows[column].count()
    }
    differences = {
        metric: pairwise_differences(
            samples, systems * len(family), failures[metric].gaps if metric in failures else None
        )
        for family in (list(extras), PAPER_METRICS)
        for metric, samples in values_by_model(rows, family)
    }
    statistics = summary.set_index(["model", "metric"]).to_dict("index")
    for (_, metric), row in statistics.items():
        least, most = (0, 1) if metric in failures else study.metric(metric).bounds
        if row["ci_low"] is not None:
            row |= {"ci_low": max(row["ci_low"], least), "ci_high": min(row["ci_high"], most)}
        if metric in failures:
            row["baselines"] = {n: b.estimate.mean for n, b in failures[metric].baselines.items()}
    return SystemAnalysis(
        name=name,
        models=models,
        real=real,
        nearby={m: value for m, value in known.items() if near and m not in (*real, "nodes")},
        paper_metrics=paper_metrics,
        targets=targets,
        summary=summary,
        statistics=statistics,
        comparisons=comparisons,
        ranking=rank_models(made, real, paper_metrics, targets, systems) if ranked else None,
        untargeted=rank_models(made, real, held_out, targets, systems),
        paper_rows=check_paper(study, name, rows),
        histograms=histograms,
        typical_runs=typical_runs,
        differences=differences,
        failures=failures,
        hardening=[*analyse_hardening(study, name, failures, rows)],
    )
