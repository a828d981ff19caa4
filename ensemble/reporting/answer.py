"""The question that a study asks, and its answer in a few sentences."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from ensemble.analysis.comparison import paired_difference
from ensemble.analysis.failures import FailureAnalysis
from ensemble.analysis.study import Analysis, SystemAnalysis
from ensemble.analysis.sweeps import CurvePoint, Sweep
from ensemble.base.errors import counted
from ensemble.base.wording import listed, number, share, span
from ensemble.job.study import Cell, Study
from ensemble.job.sweeps import as_text
from ensemble.metrics.metric_table import COLUMNS, PAPER_METRICS
from ensemble.reporting import findings

MAX_PANELS = 6


@dataclass(frozen=True)
class Answer:
    """Its figure is of the `sweep` or the `failure` if there is one, and else of the `metrics`."""

    question: str
    sentences: list[str]
    system: SystemAnalysis | None = None
    metrics: list[str] = field(default_factory=list)
    sweep: Sweep | None = None
    failure: FailureAnalysis | None = None


def answer(analysis: Analysis) -> Answer:
    """Take the most particular thing that the job asks for as its question."""
    study = analysis.results.study
    systems = [system for system in analysis.systems if system.models and system.means("nodes")]
    if not systems:
        return Answer("Cyber graph models compared", ["There are no graphs yet."])
    judge = max(systems, key=lambda system: _suitability(study, system))
    realism = _realism_sentence(study, judge)

    if analysis.sweeps:
        sweep, settings = analysis.sweeps[0], dict.fromkeys(s.setting for s in analysis.sweeps)
        said = [*sweep_sentences(analysis)][:3]
        sentences = [*said, realism, _evidence_sentence(analysis, systems)]
        metrics = lead_metrics(study, sweep)[:MAX_PANELS]
        return Answer(f"What changes with {listed(settings)}?", sentences, None, metrics, sweep)

    if failures := [(system, failure) for system in systems for failure in system.failures]:
        system, failure = max(failures, key=lambda pair: bool(pair[1].baselines))
        said = [*findings.failure_sentences(system, failure), *_verdict(failure)]
        sentences = [*said, realism, _evidence_sentence(analysis, [system])]
        return Answer("What do failures cost with each model?", sentences, system, failure=failure)

    for system in systems:
        extras = [metric for metric in study.extra_metrics if system.means(metric)]
        on_grid = any(study.extra_metrics[metric].declared.uses_grid for metric in extras)
        if on_grid or (extras and not judge.ranking):
            extras = sorted(extras, key=lambda m: study.metric(m).usual is None)[:MAX_PANELS]
            said = [_metric_sentence(study, system, metric) for metric in extras[:3]]
            sentences = [*said, realism, _evidence_sentence(analysis, [system])]
            question = "Which model suits this grid?" if on_grid else "How do the models differ?"
            return Answer(question, sentences, system, extras)

    if judge.ranking:
        said = [*_model_advice(judge)]
        if others := [system.name for system in systems if not system.ranking]:
            said.append(findings.why_unranked(study, others))
    else:
        said = [realism, *findings.metric_by_metric(study, judge)][:4]
    sentences = [*said, _evidence_sentence(analysis, [judge])]
    return Answer(
        "Which model is closest to the real network?", sentences, judge, judge.paper_metrics
    )


def _suitability(study: Study, system: SystemAnalysis) -> tuple[int, float]:
    """Prefer the system that is judged on the most metrics, and then the nearest in size."""
    gap = abs(math.log(study.systems[system.name].nodes / study.reference.nodes))
    return len(system.ranking.metrics) if system.ranking else 0, -gap


def _realism_sentence(study: Study, system: SystemAnalysis) -> str:
    if not system.ranking:
        return findings.why_unranked(study)
    if not system.ranking.ranked:
        return "No model is ranked for realism, since each was steered to a metric that is judged."
    return f"Closest to the real network is {findings.closest_phrase(*system.ranking.ranked)}."


def _model_advice(system: SystemAnalysis) -> Iterator[str]:
    assert system.ranking is not None
    if ranked := system.ranking.ranked:
        if len(ranked) > 1 and ranked[0].distance.mean < 1 and ranked[0].distance.interval:
            role = ", the closest to the real network"
            yield f"Use {findings.closest_phrase(*ranked, role=role)}."
        else:
            yield f"Closest to the real network is {findings.closest_phrase(*ranked)}."
        if missed := [*findings.missed_metrics(system, ranked[0].model, system.ranking.metrics)]:
            yield f"The real network still lies outside its central 95% in {listed(missed)}."
    for steered in sorted(system.ranking.steered, key=lambda each: each.distance.mean)[:1]:
        met = system.statistics[steered.model, "on_target"]["mean"] or 0
        yield (
            f"{'For graphs with stated values, use ' if met >= 0.5 else 'There is also '}"
            f"{steered.model}, which met its targets in {share(met)} of runs; "
            "that is no evidence of realism, so it has no rank."
        )


def _verdict(failure: FailureAnalysis) -> Iterator[str]:
    gap = failure.differences.get((next(reversed(failure.models)), next(iter(failure.models))))
    if gap and gap.interval and gap.interval[0] > 0:
        yield "So the answer depends on the model: use both of these, and report the range."
    elif gap:
        yield "These runs cannot tell the models apart, so any of them will do for this question."


def _metric_sentence(study: Study, system: SystemAnalysis, metric: str) -> str:
    means, words = system.means(metric), findings.metric_phrase(study.extra_metrics[metric])
    if usual := study.metric(metric).usual:
        low, high, kind = usual
        best = min(means, key=lambda model: abs(means[model] - (low + high) / 2))
        if others := [mean for model, mean in means.items() if model != best]:
            return (
                f"Nearest to {kind} is {best}: its {words} is {number(means[best])}, against a "
                f"real {low} to {high} and the other models' {findings.range_phrase(others)}."
            )
        return (
            f"The {words} is {findings.extremes_phrase(means)}, against {low} to {high} for {kind}."
        )
    return f"The mean {words} is {findings.extremes_phrase(means)}."


def _evidence_sentence(analysis: Analysis, systems: list[SystemAnalysis]) -> str:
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


ON_TARGET = 0.9
"""With fewer of its graphs on target, a value of a sweep is not what its name says."""


def lead_metrics(study: Study, sweep: Sweep) -> list[str]:
    """Return the extra metrics or else the paper's, but none that was itself a target."""
    curve = [curve[0] for models in sweep.curves.values() for curve in models.values()]
    aims = [set(study.targets(Cell(point.system, point.model))) for point in curve]
    free = [metric for metric in sweep.curves if metric not in set.intersection(*aims)]
    extras = [metric for metric in free if metric not in COLUMNS]
    return extras or [metric for metric in free if metric in PAPER_METRICS] or list(sweep.curves)


def sweep_sentences(analysis: Analysis) -> Iterator[str]:
    """Yield any warning, and then each setting's largest effect, on its first system."""
    study = analysis.results.study
    met = {
        model: mean
        for system in analysis.systems
        for model, mean in system.means("on_target").items()
        if model in study.points["model"] and mean < ON_TARGET
    }
    if met:
        worst = min(met, key=met.__getitem__)
        more = f", and {len(met) - 1} more fell short too" if len(met) > 1 else ""
        yield f"Take care: {worst} met its targets in only {share(met[worst])} of runs{more}."
    firsts = {(sweep.kind, sweep.setting): sweep for sweep in reversed(analysis.sweeps)}
    for sweep in sorted(firsts.values(), key=lambda sweep: sweep.kind != "model"):
        yield _largest_effect(analysis, sweep)


def _largest_effect(analysis: Analysis, sweep: Sweep) -> str:
    study = analysis.results.study
    lines = {
        (metric, model): curve
        for metric in lead_metrics(study, sweep)
        for model, curve in sweep.curves[metric].items()
    }
    (metric, model), curve = max(lines.items(), key=lambda line: _effect_size(line[1]))
    first, last = curve[0], curve[-1]
    if not sweep.numeric:
        first, *_, last = sorted(curve * 2, key=_mean)
    extra = study.extra_metrics.get(first.metric)
    name = findings.metric_phrase(extra, metric) if extra else study.label(metric).lower()
    several = len({metric for metric, _ in lines}) > 1
    ends = [f"{number(_mean(point))} at {as_text(point.value)}" for point in (first, last)]
    words = f"With {sweep.setting}, the {name} {'changes most: it ' if several else ''}"
    words += f"goes from {ends[0]} to {ends[1]} in the mean of {model}"
    if sweep.kind == "model":
        words += _change_phrase(analysis, first, last)
    return f"{words}{_peaks_phrase(curve) if sweep.numeric else ''}."


def _change_phrase(analysis: Analysis, first: CurvePoint, last: CurvePoint) -> str:
    table = next(system.comparisons for system in analysis.systems if system.name == first.system)
    change = paired_difference(table, first.metric, last.model, first.model)
    if not change or not change.interval:
        return ""
    low, high = change.interval
    doubt = ", so perhaps not at all" if low <= 0 <= high else ""
    return f" (by {number(low)} to {number(high)} at 95%, in paired runs{doubt})"


def _peaks_phrase(curve: list[CurvePoint]) -> str:
    """Name a peak or a trough whose interval is clear of those of both ends."""
    if any(point.statistics["ci_low"] is None for point in curve):
        return ""
    ends, top, foot = (curve[0], curve[-1]), max(curve, key=_mean), min(curve, key=_mean)
    turns = []
    if all(top.statistics["ci_low"] > end.statistics["ci_high"] for end in ends):
        turns.append(f"a peak of {number(_mean(top))} at {as_text(top.value)}")
    if all(foot.statistics["ci_high"] < end.statistics["ci_low"] for end in ends):
        turns.append(f"a trough of {number(_mean(foot))} at {as_text(foot.value)}")
    return f", with {listed(turns)}" if turns else ""


def _effect_size(curve: list[CurvePoint]) -> tuple[bool, float]:
    """Return the range of the means, in standard deviations of the graphs."""
    spread = math.hypot(*(point.statistics["std"] or 0 for point in curve)) / len(curve) ** 0.5
    reach = max(map(_mean, curve)) - min(map(_mean, curve))
    return len(curve) > 1, reach / (spread or 1)


def _mean(point: CurvePoint) -> float:
    return float(point.statistics["mean"])
