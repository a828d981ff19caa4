"""Say in sentences what the numbers show."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from ensemble.analysis.distance import ModelDistance, is_target
from ensemble.analysis.failures import FailureAnalysis
from ensemble.analysis.paper_check import FEWEST_RUNS
from ensemble.analysis.study import FEWEST_METRICS, Analysis, SystemAnalysis
from ensemble.base.errors import counted
from ensemble.base.wording import listed, number, percent, points, share, span
from ensemble.job.study import Study
from ensemble.job.variants import Variant
from ensemble.metrics.metric_table import PAPER_METRICS, label

# The usual bounds for Cliff's delta.
NEGLIGIBLE, LARGE = 0.147, 0.474

MAX_LISTED = 8
"""Systems that get sentences of their own."""

Finding = tuple[str, list[str]]
"""A heading and its sentences."""


def findings(analysis: Analysis) -> list[Finding]:
    found = [
        ("Precision", [f"{found}." for found in analysis.status.precision]),
        ("What failures cost", [*_failure_findings(analysis)]),
        ("Closest to the real network", [*_closest_findings(analysis)]),
        ("What the closest still misses", [*_missed_findings(analysis)]),
        ("Metric by metric", [*_unranked_findings(analysis)]),
        ("Steered models", [*_steering_findings(analysis)]),
        ("Simple and connected", [*_usability_findings(analysis)]),
        ("How much the models differ", [*_effect_findings(analysis)]),
        ("The paper's Table III", [*_paper_findings(analysis)]),
    ]
    return [(heading, sentences) for heading, sentences in found if sentences]


def _failure_findings(analysis: Analysis) -> Iterator[str]:
    for system in analysis.systems[:MAX_LISTED]:
        for failure in system.failures:
            yield " ".join(failure_sentences(system, failure))


def failure_sentences(system: SystemAnalysis, failure: FailureAnalysis) -> Iterator[str]:
    means = {model: percent(losses.estimate.mean) for model, losses in failure.models.items()}
    low, high = next(iter(means)), next(reversed(means))
    words = f"On {system.name}, the {metric_phrase(failure.metric)} is {means[low]} with {low}"
    if gap := failure.differences.get((high, low)):
        words += f" and {means[high]} with {high}, the lowest and the highest mean"
        if gap.interval:
            words += f" (they differ by {points(gap.interval)} points, at 95%)"
    yield f"{words}."
    if baselines := [
        f"{percent(b.estimate.mean)} with {name}" for name, b in failure.baselines.items()
    ]:
        yield f"The same failures cost {listed(baselines)}."


def metric_phrase(metric: Variant, name: str | None = None) -> str:
    """Put a metric within a sentence, with the name of its column if the job has given one."""
    if metric.is_users:
        return f"value of {name or metric.name}"
    words = metric.entry().label.lower()
    return words if (name or metric.name) == metric.source else f"{words} ({name or metric.name})"


def _closest_findings(analysis: Analysis) -> Iterator[str]:
    rankings = {s.name: s.ranking for s in analysis.systems if s.ranking and s.ranking.ranked}
    for name, ranking in sorted(rankings.items(), key=lambda item: -len(item[1].metrics)):
        metrics = listed(label(metric).lower() for metric in ranking.metrics)
        yield f"{name}, on {metrics}: {closest_phrase(*ranking.ranked)}."


def _unranked_findings(analysis: Analysis) -> Iterator[str]:
    study = analysis.results.study
    if systems := [system for system in analysis.systems if system.models and not system.ranking]:
        yield why_unranked(study, [system.name for system in systems])
    for system in systems[-MAX_LISTED:]:
        if said := " ".join(metric_by_metric(study, system)):
            yield f"{system.name}: {said}"


def why_unranked(study: Study, systems: Sequence[str] = ()) -> str:
    where = listed(systems) if 0 < len(systems) <= 4 else f"{len(systems)} of the systems"
    words = f"No model is ranked {f'on {where}' if systems else 'for realism'}, since "
    known = {name.removeprefix("lcc_") for name in study.reference.metrics}
    if len(known & set(PAPER_METRICS)) < FEWEST_METRICS:
        return f"{words}fewer than three of the paper's five metrics are known of the real network."
    size = counted(study.reference.nodes, "node")
    return f"{words}paths and gap can be judged only at the real network's size, {size}."


def metric_by_metric(study: Study, system: SystemAnalysis) -> Iterator[str]:
    """Hold the models that give usable graphs against each real value, and then each guide."""
    usable = [
        model
        for model in system.models
        if all(system.statistics[model, q]["mean"] == 1 for q in ("simple", "connected"))
    ]
    for metric in sorted(system.paper_metrics, key=lambda metric: metric not in system.real):
        means = {
            model: mean
            for model, mean in system.means(metric).items()
            if model in (usable or system.models) and not is_target(system.targets[model], [metric])
        }
        if means and metric in system.real:
            real, name = system.real[metric], label(metric).lower()
            best = min(means, key=lambda model: abs(means[model] - real))
            kinds = ["simple and connected"] * (0 < len(usable) < len(system.models))
            kinds += ["not steered to it"] * any(
                is_target(t, [metric]) for t in system.targets.values()
            )
            among = f" of the models that are {', and '.join(kinds)}" if kinds else ""
            yield (
                f"In {name}, the nearest{among} is {best}, with a mean of {number(means[best])} "
                f"against the real {number(real)}."
            )
        elif means and metric in system.nearby:
            guide = f"{number(system.nearby[metric])} at {counted(study.reference.nodes, 'node')}"
            name = label(metric).lower()
            yield f"Mean {name} is {extremes_phrase(means)}; the real network has {guide}."


def extremes_phrase(means: Mapping[str, float]) -> str:
    """Name the first and the last of some ascending means."""
    (low, least), *_, (high, most) = [*means.items()] * 2
    if number(least) == number(most):
        return f"{number(least)} with {low if len(means) == 1 else 'every model'}"
    return f"between {number(least)} with {low} and {number(most)} with {high}"


def range_phrase(values: Sequence[float], form: Callable[[float], str] = number) -> str:
    return " to ".join(dict.fromkeys([form(min(values)), form(max(values))]))


def closest_phrase(best: ModelDistance, *others: ModelDistance, role: str = "") -> str:
    if best.distance.mean == 1:
        return "none: no ranked model came nearer than the worst distance, 1"
    words = f"{best.model}{role}, at a distance of {best.distance.mean:.3f}"
    if best.distance.interval is None:
        return f"{words}, but one run cannot tell how sure that is"
    words += f" (95% interval {span(best.distance.interval, '.3f')})"
    if rivals := [other.model for other in others if other.ranks[0] == 1]:
        return f"{words}, though these runs cannot tell it from {listed(rivals)}"
    if others:
        return f"{words}, clearly ahead of {others[0].model} at {others[0].distance.mean:.3f}"
    return f"{words}; no other model is ranked"


def _missed_findings(analysis: Analysis) -> Iterator[str]:
    for system in analysis.systems:
        if system.ranking and system.ranking.ranked:
            model = system.ranking.ranked[0].model
            if missed := [*missed_metrics(system, model, system.ranking.metrics)]:
                yield (
                    f"{system.name}: the real value lies outside the central 95% of {model} for "
                    f"{listed(missed)}."
                )


def missed_metrics(system: SystemAnalysis, model: str, metrics: list[str]) -> Iterator[str]:
    for metric in metrics:
        row = system.statistics[model, metric]
        if row["count"] >= 40 and abs(row["reference_percentile"] - 50) > 47.5:
            values = f"{number(row['reference'])} against a mean of {number(row['mean'])}"
            yield f"{label(metric).lower()} ({values})"


def _steering_findings(analysis: Analysis) -> Iterator[str]:
    swept = analysis.results.study.points["model"]
    shares: dict[tuple[str, str], list[float]] = defaultdict(list)
    for system in analysis.systems:
        for model, met in system.means("on_target").items():
            if targets := system.targets[model]:
                name = swept[model].sweep if model in swept else model
                shares[name, listed(label(metric).lower() for metric in targets)].append(met)
    for (name, metrics), found in shares.items():
        ends = range_phrase(found, share)
        yield f"{name} was steered to {metrics}, and is on target in {ends} of runs."
    if shares:
        yield "A match on a target is no evidence of realism, so no model is ranked on its own."
    for system in analysis.systems:
        if ranking := system.untargeted:
            metrics = listed(label(metric).lower() for metric in ranking.metrics)
            yield f"{system.name}, on the untargeted {metrics}: {closest_phrase(*ranking.ranked)}."


def _usability_findings(analysis: Analysis) -> Iterator[str]:
    always, swept = [], analysis.results.study.points["model"]
    for model in analysis.results.study.models:
        shares = {
            quality: [
                s.means(quality)[model] for s in analysis.systems if model in s.means(quality)
            ]
            for quality in ("simple", "connected")
        }
        if faults := [
            f"{q} in {range_phrase(v, share)}" for q, v in shares.items() if v and min(v) < 1
        ]:
            yield f"{model} is {listed(faults)} of runs."
        elif shares["simple"]:
            always.append(model)
    if always:
        names = dict.fromkeys(swept[m].sweep if m in swept else m for m in always)
        yield f"Every graph of {listed(names)} is simple and connected."


def _effect_findings(analysis: Analysis) -> Iterator[str]:
    sizes: dict[tuple[str, str], list[float]] = defaultdict(list)
    for system in analysis.systems:
        for pair, cells in system.effect_sizes().items():
            sizes[pair] += [abs(delta) for delta, _ in cells if delta is not None]
    if not (every := [size for pair in sizes.values() for size in pair]):
        return
    large, small = sum(size >= LARGE for size in every), sum(size < NEGLIGIBLE for size in every)
    yield (
        f"Of {counted(len(every), 'comparison')} on the paper's five metrics, {large:,} show a "
        f"large effect and {small:,} a negligible one."
    )
    means = {pair: sum(values) / len(values) for pair, values in sizes.items() if values}
    if len(means) > 1:
        pair = min(means, key=means.__getitem__)
        yield f"The most alike are {listed(pair)}, with mean |Cliff's delta| {means[pair]:.2f}."


def _paper_findings(analysis: Analysis) -> Iterator[str]:
    rows = [row for system in analysis.systems for row in system.paper_rows]
    judged = [row for row in rows if row.reproduced is not None]
    if rows and not judged:
        yield f"A verdict needs {FEWEST_RUNS} runs or more, each with degrees of its own."
    if judged:
        yield f"Reproduced: {sum(not r.outliers for r in judged)} of {counted(len(judged), 'row')}."
    for row in judged:
        if row.outliers:
            metrics = listed(label(outlier.metric).lower() for outlier in row.outliers)
            yield f"Not reproduced: {row.cell.model} for {row.cell.system} ({metrics})."
