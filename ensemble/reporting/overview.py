"""What the terminal shows of a study: its answer, and tables of plain text."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ensemble.analysis.distance import is_target
from ensemble.analysis.study import COMPARED_METRICS, Analysis, SystemAnalysis
from ensemble.base.errors import counted
from ensemble.base.wording import effect, listed, number, share, span
from ensemble.job.study import Study
from ensemble.metrics.metric_table import PAPER_METRICS
from ensemble.reporting.answer import answer
from ensemble.reporting.conditions import rules_of

MAX_EXTRAS = 6


class TextTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Overview:
    question: str
    answer: list[str]
    distributions: list[TextTable]
    """The paper's Table III, with a mean and a standard deviation in place of each number."""
    targets_met: list[str]
    rankings: list[TextTable]
    """Each system's distances to the real network, and its means."""
    effect_sizes: list[TextTable]


def overview(analysis: Analysis) -> Overview:
    study, found = analysis.results.study, answer(analysis)
    systems = [system for system in analysis.systems if system.models]
    partial = " (partial)" if analysis.status.missing else ""
    return Overview(
        found.question + partial,
        found.sentences,
        [table for system in systems for table in _distribution_tables(study, system, partial)],
        [*_targets_met(analysis)],
        [t for system in systems for t in (*_distance_tables(system), *_mean_table(study, system))],
        [_effect_table(system, partial) for system in systems if len(system.models) > 1],
    )


def _distribution_tables(study: Study, system: SystemAnalysis, note: str) -> Iterator[TextTable]:
    shares, means, found = ["simple", "connected"], ["density", *PAPER_METRICS], system.statistics
    rows = [
        [
            m,
            *(share(found[m, s]["mean"]) for s in shares),
            *(_mean_and_std(found[m, k]) for k in means),
        ]
        for m in system.models
    ]
    real = system.real.get
    rows.append(
        ["real network", *(share(real(s)) for s in shares), *(number(real(k)) for k in means)]
    )
    size, graphs = study.systems[system.name], [found[m, "simple"]["count"] for m in system.models]
    title = f"{system.name}: {size.nodes:,} nodes, {size.edges:,} edges; graphs per model: "
    yield TextTable(
        title + span((min(graphs), max(graphs)), ",") + note, ["model", *shares, *means], rows
    )
    if extras := study.extra_metrics:
        rows = [[m, *(_mean_and_std(found[m, name]) for name in extras)] for m in system.models]
        title = f"{system.name}: extra metrics"
        yield TextTable(title + _rules_note(study, system), ["model", *extras], rows)


def _rules_note(study: Study, system: SystemAnalysis) -> str:
    named = defaultdict(list)
    for name, metric in study.extra_metrics.items():
        named[rules_of(study, system.name, [name])].append(
            metric.point.sweep if metric.point else name
        )
    return "".join(
        f"; {rules} rules in {listed(dict.fromkeys(names))}"
        for rules, names in named.items()
        if rules
    )


def _mean_and_std(statistics: Mapping[str, float | None]) -> str:
    mean, std = statistics["mean"], statistics["std"]
    if std is None or mean is None or std <= 1e-9 * abs(mean):
        return number(mean)
    return f"{number(mean)} ± {number(std, 2)}"


def _targets_met(analysis: Analysis) -> Iterator[str]:
    shares = {system.name: system.means("on_target") for system in analysis.systems}
    for model in analysis.results.study.models:
        if met := [
            f"{share(own[model])} for {name}" for name, own in shares.items() if model in own
        ]:
            yield f"{model} is on target in {listed(met)}."


def _distance_tables(system: SystemAnalysis) -> Iterator[TextTable]:
    for ranking in filter(None, (system.ranking, system.untargeted)):
        ranks = {each.model: span(each.ranks) for each in ranking.ranked}
        rows = [
            [model, ranks.get(model, "steered"), f"{mean:.3f}", span(interval, ".3f")]
            for model, (mean, interval), _ in ranking.distances
        ]
        title = f"{system.name}: distance to the real network, on {listed(ranking.metrics)}"
        yield TextTable(title, ["model", "rank", "distance", "95% interval"], rows)


def _mean_table(study: Study, system: SystemAnalysis) -> Iterator[TextTable]:
    def mean(model: str, metric: str) -> str:
        mark = "*" if is_target(system.targets[model], [metric]) else ""
        return number(system.statistics[model, metric]["mean"]) + mark

    known = [metric for metric in system.paper_metrics if metric in system.real | system.nearby]
    metrics = known + list(study.extra_metrics)[:MAX_EXTRAS]
    rows = [[model, *(mean(model, metric) for metric in metrics)] for model in system.models]
    nearby = f"real, at {counted(study.reference.nodes, 'node')}"
    for name, values in [("real network", system.real), (nearby, system.nearby)]:
        if values.keys() & metrics:
            rows.append([name, *(number(values.get(metric)) for metric in metrics)])
    if metrics:
        title = (
            f"{system.name}: means"
            + ("" if system.ranking else "; not ranked")
            + _rules_note(study, system)
        )
        if any(cell.endswith("*") for row in rows for cell in row[1:]):
            title += " (* a target)"
        yield TextTable(title, ["model", *metrics], rows)


def _effect_table(system: SystemAnalysis, note: str) -> TextTable:
    rows = [[*pair, *(effect(*c) for c in cells)] for pair, cells in system.effect_sizes().items()]
    title = f"{system.name}{note}: Cliff's delta, positive where a is larger"
    return TextTable(title, ["a", "b", *(m.removeprefix("lcc_") for m in COMPARED_METRICS)], rows)
