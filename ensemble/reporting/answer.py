"""The question that a study asks, and its answer in a few sentences."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from ensemble.analysis.claims import FEWEST_TO_AGREE, SHARE_OF_GAP, Estimate, joint_margin
from ensemble.analysis.failures import BudgetCurve, FailureAnalysis
from ensemble.analysis.study import Analysis, SystemAnalysis
from ensemble.analysis.sweeps import CurvePoint, Sweep
from ensemble.base.wording import listed, share
from ensemble.job.study import Cell, Study
from ensemble.job.sweeps import as_text
from ensemble.metrics.metric_table import COLUMNS, PAPER_METRICS
from ensemble.reporting import findings, phrases
from ensemble.reporting.conditions import evidence_sentence, failures_sentence

MAX_PANELS = 6
MAX_FINDINGS = 3
ON_TARGET = 0.9
"""With fewer of its graphs on target, a value of a sweep is not what its name says."""


@dataclass(frozen=True)
class Answer:
    question: str
    findings: list[str]
    conditions: list[str] = field(default_factory=list)
    """What was asked, and on how many runs."""
    system: SystemAnalysis | None = None
    subject: BudgetCurve | Sweep | FailureAnalysis | None = None
    """What its figure shows. With none, that is the distributions of the `metrics`."""
    metrics: list[str] = field(default_factory=list)

    @property
    def sentences(self) -> list[str]:
        return self.findings + self.conditions


def answer(analysis: Analysis) -> Answer:
    """Take the most particular thing that the job asks for as its question."""
    systems = [system for system in analysis.systems if system.means("nodes")]
    if not systems:
        return Answer("Cyber graph models compared", ["There are no graphs yet."])
    for question in (_hardening_answer, _sweep_answer, _failure_answer, _extra_metrics_answer):
        if found := question(analysis, systems):
            return found
    return _realism_answer(analysis, systems)


def _conditions(analysis: Analysis, systems: list[SystemAnalysis], columns: list[str]) -> list[str]:
    """Say what fails, if these are the columns of a failure metric, and what the evidence is."""
    study = analysis.results.study
    if not study.metric(columns[0]).failure_cost:
        return [evidence_sentence(analysis, systems)]
    failing = failures_sentence(study, systems[0].name, columns)
    return [failing, evidence_sentence(analysis, systems, columns[0])]


def _hardening_answer(analysis: Analysis, systems: list[SystemAnalysis]) -> Answer | None:
    study = analysis.results.study
    for system in systems:
        for hardening in system.hardening:
            column = next(iter(hardening.failures.values())).metric.name
            said = [*findings.hardening_sentences(study, system, hardening)][:MAX_FINDINGS]
            conditions = _conditions(analysis, [system], [column])
            return Answer("What does hardening save?", said, conditions, system, hardening)
    return None


def _failure_answer(analysis: Analysis, systems: list[SystemAnalysis]) -> Answer | None:
    study = analysis.results.study
    if not (failures := [(s, failure) for s in systems for failure in s.failures.values()]):
        return None
    system, failure = max(failures, key=lambda pair: bool(pair[1].baselines))
    name = failure.metric.name
    others = [n for n, other in system.failures.items() if other.baselines and n != name]
    said = [
        *_small_role_of_control(failure),
        *phrases.verdict(study, {"": system.differences[name]}, name),
        f"{phrases.means(study, system, name)}.",
        *islice(findings.own_layer_sentences(study, system, [name]), 2),
    ]
    said += [
        f"{phrases.means(study, system, n)}." for n in others[: max(0, MAX_FINDINGS - len(said))]
    ]
    conditions = _conditions(analysis, [system], [name])
    question = "What do failures cost with each model?"
    return Answer(question, said, conditions, system, failure)


def _small_role_of_control(failure: FailureAnalysis) -> Iterator[str]:
    """Say so if perfect control surely saves under a tenth of the loss, whatever the layer."""
    if failure.gaps is not None and len(failure.gaps) >= FEWEST_TO_AGREE:
        most = max(map(abs, Estimate.of(failure.gaps, (-1, 1)).ends))
        loss = max(each.estimate.mean for each in failure.baselines.values())
        if most <= SHARE_OF_GAP * loss:
            saved = f"at most {share(most / loss)} of the loss" if most else "nothing in any run"
            yield f"Control hardly matters against these failures: perfect control saves {saved}."


def _extra_metrics_answer(analysis: Analysis, systems: list[SystemAnalysis]) -> Answer | None:
    study = analysis.results.study
    for system in systems:
        extras = [metric for metric in study.extra_metrics if system.means(metric)]
        on_grid = any(study.metric(metric).uses_grid for metric in extras)
        if on_grid or (extras and not any(each.ranking for each in systems)):
            extras = sorted(extras, key=lambda m: study.metric(m).usual is None)[:MAX_PANELS]
            first, *more = (findings.metric_sentence(study, system, metric) for metric in extras)
            said = [first, *findings.own_layer_sentences(study, system, extras[:1]), *more]
            question = "Which model suits this grid?" if on_grid else "How do the models differ?"
            conditions = [evidence_sentence(analysis, [system])]
            return Answer(question, said[:MAX_FINDINGS], conditions, system, metrics=extras)
    return None


def _realism_answer(analysis: Analysis, systems: list[SystemAnalysis]) -> Answer:
    """Answer on the system that is ranked on the most metrics, and else the nearest in size."""
    study = analysis.results.study

    def suitability(system: SystemAnalysis) -> tuple[int, float]:
        gap = abs(math.log(study.systems[system.name].nodes / study.reference.nodes))
        return len(system.ranking.metrics) if system.ranking else 0, -gap

    system = max(systems, key=suitability)
    if system.ranking:
        said = [*_model_advice(system)]
        if others := [each.name for each in systems if not each.ranking]:
            said.append(findings.why_unranked(study, others))
    else:
        said = [findings.why_unranked(study), *findings.metric_by_metric(study, system)]
    question, conditions = (
        "Which model is closest to the real network?",
        [evidence_sentence(analysis, [system])],
    )
    return Answer(question, said[:4], conditions, system, metrics=system.paper_metrics)


def _model_advice(system: SystemAnalysis) -> Iterator[str]:
    ranking = system.ranking
    assert ranking is not None
    if ranking.ranked:
        best = ranking.ranked[0]
        if len(ranking.ranked) > 1 and best.ranks == (1, 1):
            yield f"Use {phrases.closest(ranking, role=', the closest to the real network')}."
        else:
            yield f"Closest to the real network is {phrases.closest(ranking)}."
        if missed := [*findings.missed_metrics(system, best.model, ranking.metrics)]:
            yield f"The real network still lies outside its central 95% in {listed(missed)}."
    for steered in sorted(ranking.steered, key=lambda each: each.distance.mean)[:1]:
        met = system.statistics[steered.model, "on_target"]["mean"] or 0
        yield (
            f"{'For graphs with stated values, use ' if met >= 0.5 else 'There is also '}"
            f"{steered.model}, which met its targets in {share(met)} of runs; "
            "that is no evidence of realism, so it has no rank."
        )


def _sweep_answer(analysis: Analysis, systems: list[SystemAnalysis]) -> Answer | None:
    if not analysis.sweeps:
        return None
    study, by_name = analysis.results.study, {system.name: system for system in systems}
    # Each setting is told on its first system, and one of a blackout comes first.
    firsts = {(sweep.kind, sweep.setting): sweep for sweep in reversed(analysis.sweeps)}
    sweep = max(analysis.sweeps, key=lambda each: any(map(each.baselines, each.curves)))
    metrics = _lead_metrics(study, sweep)
    points = [point for curve in sweep.curves[metrics[0]].values() for point in curve]
    places = list(dict.fromkeys((point.system, point.metric) for point in points))

    said = [*_missed_targets(analysis)]
    unswept = {v.point.sweep if v.point else name for name, v in study.models.items()}
    if len(unswept) > 1 and places[0][1] in by_name[places[0][0]].differences:
        where = {(p.system, p.metric): f" at {sweep.setting} = {as_text(p.value)}" for p in points}
        found = {
            where[s, m] * (sweep.kind != "model"): by_name[s].differences[m] for s, m in places
        }
        said += phrases.verdict(study, found, places[0][1])
        system, column = by_name[places[-1][0]], places[-1][1]
        said += [f"{phrases.means(study, system, column)}."] * (sweep.kind != "model")
        said += findings.own_layer_sentences(study, system, [column])
    for each in sorted(firsts.values(), key=lambda each: each.kind != "model"):
        said.append(_trend_sentence(study, by_name, each))
    if len(unswept) == 1 and sweep.baselines(metrics[0]):
        said.append(f"{phrases.means(study, by_name[places[-1][0]], places[-1][1])}.")

    used = [by_name[name] for name in dict.fromkeys(system for system, _ in places)]
    conditions = _conditions(analysis, used, [metric for _, metric in places])
    question = f"What changes with {listed(dict.fromkeys(s.setting for s in analysis.sweeps))}?"
    return Answer(question, said[:MAX_FINDINGS], conditions, used[0], sweep, metrics[:MAX_PANELS])


def _lead_metrics(study: Study, sweep: Sweep) -> list[str]:
    """Return the blackouts, else the extra metrics, else the paper's, but no target."""
    starts = [curve[0] for models in sweep.curves.values() for curve in models.values()]
    aims = [set(study.targets(Cell(point.system, point.model))) for point in starts]
    free = [metric for metric in sweep.curves if metric not in set.intersection(*aims)]
    extras = [*filter(sweep.baselines, free)] or [m for m in free if m not in COLUMNS]
    return extras or [metric for metric in free if metric in PAPER_METRICS] or list(sweep.curves)


def _missed_targets(analysis: Analysis) -> Iterator[str]:
    met = {
        model: mean
        for system in analysis.systems
        for model, mean in system.means("on_target").items()
        if model in analysis.results.study.points["model"] and mean < ON_TARGET
    }
    if met:
        worst = min(met, key=met.__getitem__)
        more = f", and {len(met) - 1} more fell short too" if len(met) > 1 else ""
        yield f"Take care: {worst} met its targets in only {share(met[worst])} of runs{more}."


def _trend_sentence(study: Study, systems: dict[str, SystemAnalysis], sweep: Sweep) -> str:
    """Describe the curve that changes most, with tests that allow for its having been picked."""
    curves = {
        (metric, model): curve
        for metric in _lead_metrics(study, sweep)
        for model, curve in sweep.curves[metric].items()
    }
    (metric, model), curve = max(curves.items(), key=lambda item: _effect_size(item[1]))
    points, form = sum(map(len, curves.values())), phrases.value_form(study, curve[0].metric)

    def is_above(a: CurvePoint, b: CurvePoint) -> bool:
        return a.mean - b.mean > sum(joint_margin(each.statistics, points) for each in (a, b))

    def at(point: CurvePoint) -> str:
        return f"{form(point.mean)} at {as_text(point.value)}"

    foot, *_, top = sorted(curve * 2, key=lambda point: point.mean)
    first, last = (curve[0], curve[-1]) if sweep.numeric else (foot, top)
    most = "changes most: it " * (len({metric for metric, _ in curves}) > 1)
    words = f"With {sweep.setting}, the {phrases.metric_name(study, first.metric, metric)} {most}"
    words += f"goes from {at(first)} to {at(last)} in the mean of {model}"
    if change := systems[first.system].difference(first.metric, last.model, first.model):
        words += f" ({phrases.change(study, first.metric, change)})"
    elif not (is_above(first, last) or is_above(last, first)):
        words += " (which these runs cannot tell from no change)"
    turns = [f"a peak of {at(top)}"] * all(is_above(top, end) for end in (first, last))
    turns += [f"a trough of {at(foot)}"] * all(is_above(end, foot) for end in (first, last))
    return f"{words}, with {listed(turns)}." if turns else f"{words}."


def _effect_size(curve: list[CurvePoint]) -> tuple[bool, float]:
    """Return the range of the means, in standard deviations of the graphs."""
    spread = math.hypot(*(point.statistics["std"] or 0 for point in curve)) / len(curve) ** 0.5
    means = [point.mean for point in curve]
    return len(curve) > 1, (max(means) - min(means)) / (spread or 1)
