"""The question that a study asks, and its answer in at most five sentences."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from ensemble.analysis.assessment import Analysis, SystemAnalysis
from ensemble.analysis.costs import Cost
from ensemble.analysis.curves import Sweep
from ensemble.base.errors import counted
from ensemble.base.wording import listed, number, share, span
from ensemble.job.study import Study
from ensemble.reporting import findings
from ensemble.reporting.trends import lead_metrics, sweep_sentences

MAX_PANELS = 6


@dataclass(frozen=True)
class Answer:
    """Its figure is of the `sweep` or the `cost` if there is one, and else of the `metrics`."""

    question: str
    sentences: list[str]
    system: SystemAnalysis | None = None
    metrics: list[str] = field(default_factory=list)
    sweep: Sweep | None = None
    cost: Cost | None = None


def answer(analysis: Analysis) -> Answer:
    """Take the most particular thing that the job asks for as its question."""
    study = analysis.results.study
    systems = [system for system in analysis.systems if system.models and system.means("nodes")]
    if not systems:
        return Answer("Cyber graph models compared", ["There are no graphs yet."])
    judge = max(systems, key=lambda system: _weight(study, system))
    realism = _realism(study, judge)

    if analysis.sweeps:
        sweep, settings = analysis.sweeps[0], dict.fromkeys(s.setting for s in analysis.sweeps)
        said = [*sweep_sentences(analysis)][:3]
        sentences = [*said, realism, _evidence(analysis, systems)]
        metrics = lead_metrics(study, sweep)[:MAX_PANELS]
        return Answer(f"What changes with {listed(settings)}?", sentences, None, metrics, sweep)

    if costs := [(system, cost) for system in systems for cost in system.costs]:
        system, cost = max(costs, key=lambda pair: bool(pair[1].bounds))
        said = [*findings.cost_sentences(system, cost), *_matters(cost)]
        sentences = [*said, realism, _evidence(analysis, [system])]
        return Answer("What do failures cost with each model?", sentences, system, cost=cost)

    for system in systems:
        extras = [metric for metric in study.extra_metrics if system.means(metric)]
        on_grid = any(study.extra_metrics[metric].declared.uses_grid for metric in extras)
        if on_grid or (extras and not judge.ranking):
            extras = sorted(extras, key=lambda m: study.metric(m).usual is None)[:MAX_PANELS]
            said = [_spread(study, system, metric) for metric in extras[:3]]
            sentences = [*said, realism, _evidence(analysis, [system])]
            question = "Which model suits this grid?" if on_grid else "How do the models differ?"
            return Answer(question, sentences, system, extras)

    if judge.ranking:
        said = [*_advice(judge)]
        if others := [system.name for system in systems if not system.ranking]:
            said.append(findings.why_unranked(study, others))
    else:
        said = [realism, *findings.metric_by_metric(study, judge)][:4]
    sentences = [*said, _evidence(analysis, [judge])]
    return Answer("Which model is closest to the real network?", sentences, judge, judge.judged)


def _weight(study: Study, system: SystemAnalysis) -> tuple[int, float]:
    """Prefer the system that is judged on the most metrics, and then the nearest in size."""
    gap = abs(math.log(study.systems[system.name].nodes / study.reference.nodes))
    return len(system.ranking.metrics) if system.ranking else 0, -gap


def _realism(study: Study, system: SystemAnalysis) -> str:
    if not system.ranking:
        return findings.why_unranked(study)
    if not system.ranking.ranked:
        return "No model is ranked for realism, since each was steered to a metric that is judged."
    return f"Closest to the real network is {findings.winner(*system.ranking.ranked)}."


def _advice(system: SystemAnalysis) -> Iterator[str]:
    assert system.ranking is not None
    if ranked := system.ranking.ranked:
        if len(ranked) > 1 and ranked[0].distance < 1 and ranked[0].interval:
            yield f"Use {findings.winner(*ranked, role=', the closest to the real network')}."
        else:
            yield f"Closest to the real network is {findings.winner(*ranked)}."
        if missed := [*findings.outside(system, ranked[0].model, system.ranking.metrics)]:
            yield f"The real network still lies outside its central 95% in {listed(missed)}."
    for standing in sorted(system.ranking.steered, key=lambda each: each.distance)[:1]:
        met = system.statistics[standing.model, "on_target"]["mean"] or 0
        yield (
            f"{'For graphs with stated values, use ' if met >= 0.5 else 'There is also '}"
            f"{standing.model}, which met its targets in {share(met)} of runs; "
            "that is no evidence of realism, so it has no rank."
        )


def _matters(cost: Cost) -> Iterator[str]:
    gap = cost.differences.get((next(reversed(cost.models)), next(iter(cost.models))))
    if gap and gap.interval and gap.interval[0] > 0:
        yield "So the answer depends on the model: use both of these, and report the range."
    elif gap:
        yield "These runs cannot tell the models apart, so any of them will do for this question."


def _spread(study: Study, system: SystemAnalysis, metric: str) -> str:
    means, words = system.means(metric), findings.phrase(study.extra_metrics[metric])
    if usual := study.metric(metric).usual:
        low, high, kind = usual
        best = min(means, key=lambda model: abs(means[model] - (low + high) / 2))
        if others := [mean for model, mean in means.items() if model != best]:
            return (
                f"Nearest to {kind} is {best}: its {words} is {number(means[best])}, against a "
                f"real {low} to {high} and the other models' {findings.between(others)}."
            )
        return f"The {words} is {findings.extremes(means)}, against {low} to {high} for {kind}."
    return f"The mean {words} is {findings.extremes(means)}."


def _evidence(analysis: Analysis, systems: list[SystemAnalysis]) -> str:
    study, names = analysis.results.study, [system.name for system in systems]
    counts = [s.statistics[model, "nodes"]["count"] for s in systems for model in s.models]
    graphs = "graph" if max(counts) == 1 else "graphs"
    words = f"The evidence is {span((min(counts), max(counts)), ',')} {graphs} for each model on "
    if len(systems) > 1:
        words += f"each of {len(systems)} systems"
    else:
        words += f"{names[0]} ({counted(study.systems[names[0]].nodes, 'node')})"
        if not study.resample_degrees and study.systems[names[0]].degrees is None:
            words += ", with one degree sequence"
        if "plane" in (grid := study.grids.get(names[0], {})) and not any(grid["coordinates"]):
            words += ", whose sites have no coordinates and are laid out from the branches"
    if checks := [found.reached for found in analysis.status.precision if found.system in names]:
        words += f"; that {'meets' if all(checks) else 'falls short of'} the job's precision"
    return f"{words}."
