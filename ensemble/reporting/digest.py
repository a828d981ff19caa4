"""What a terminal shows of a study, as plain text that a table's `attrs` can hold."""

from collections.abc import Iterator
from typing import Any

from ensemble.analysis.assessment import Analysis, SystemAnalysis
from ensemble.analysis.distance import aims_at
from ensemble.base.errors import counted
from ensemble.base.wording import listed, number, span
from ensemble.job.study import Study
from ensemble.reporting.answer import answer

MAX_EXTRAS = 6

Table = tuple[str, list[str], list[list[str]]]
"""A title, a header and rows."""


def digest(analysis: Analysis) -> dict[str, Any]:
    study, found = analysis.results.study, answer(analysis)
    systems = [system for system in analysis.systems if system.models]
    tables = [t for system in systems for t in (*_rankings(system), *_means(study, system))]
    return {"question": found.question, "answer": found.sentences, "tables": tables}


def _rankings(system: SystemAnalysis) -> Iterator[Table]:
    for ranking in filter(None, (system.ranking, system.untargeted)):
        rows = [
            [
                standing.model,
                "steered" if standing in ranking.steered else span(standing.ranks),
                f"{standing.distance:.3f}",
                span(standing.interval, ".3f"),
            ]
            for standing in ranking.standings
        ]
        title = f"{system.name}: distance to the real network, on {listed(ranking.metrics)}"
        yield title, ["model", "rank", "distance", "95% interval"], rows


def _means(study: Study, system: SystemAnalysis) -> Iterator[Table]:
    known = [metric for metric in system.judged if metric in system.real | system.guides]
    metrics = known + list(study.extra_metrics)[:MAX_EXTRAS]
    rows = [[model, *(_mean(system, model, m) for m in metrics)] for model in system.models]
    for name, values in [
        ("real network", system.real),
        (f"real, at {counted(study.reference.nodes, 'node')}", system.guides),
    ]:
        if values.keys() & metrics:
            rows.append([name, *(number(values.get(metric)) for metric in metrics)])
    if metrics:
        title = f"{system.name}: means" + ("" if system.ranking else "; not ranked")
        if any(cell.endswith("*") for row in rows for cell in row[1:]):
            title += " (* a target)"
        yield title, ["model", *metrics], rows


def _mean(system: SystemAnalysis, model: str, metric: str) -> str:
    mark = "*" if aims_at(system.targets[model], [metric]) else ""
    return number(system.statistics[model, metric]["mean"]) + mark
