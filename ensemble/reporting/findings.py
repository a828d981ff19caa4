"""Say in sentences what the numbers show."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from statistics import fmean

import pandas as pd

from ensemble.analysis.claims import RISK
from ensemble.analysis.distance import is_target
from ensemble.analysis.failures import BudgetCurve
from ensemble.analysis.paper_check import FEWEST_RUNS
from ensemble.analysis.study import COMPARED_METRICS, FEWEST_METRICS, Analysis, SystemAnalysis
from ensemble.base.errors import counted
from ensemble.base.wording import listed, number, percent, share
from ensemble.job.study import Study
from ensemble.metrics.metric_table import PAPER_METRICS, label
from ensemble.reporting import phrases
from ensemble.reporting.conditions import rules_of

# The usual bounds for Cliff's delta.
NEGLIGIBLE, LARGE = 0.147, 0.474

MAX_LISTED = 8
"""Systems that get sentences of their own."""

Finding = tuple[str, list[str]]
"""A heading and its sentences."""


def findings(analysis: Analysis) -> list[Finding]:
    study, first = analysis.results.study, analysis.systems[:MAX_LISTED]
    others = [name for name in study.extra_metrics if not study.metric(name).failure_cost]
    found = [
        ("Precision", [f"{found}." for found in analysis.status.precision]),
        (
            "What hardening saves",
            [" ".join(hardening_sentences(study, s, h)) for s in first for h in s.hardening],
        ),
        ("What failures cost", [metric_sentence(study, s, m) for s in first for m in s.failures]),
        (
            "Your own layers",
            [t for s in first for t in own_layer_sentences(study, s, s.differences)],
        ),
        (
            "Extra metrics",
            [metric_sentence(study, s, m) for s in first for m in others if s.means(m)],
        ),
        ("Closest to the real network", [*_closest_findings(analysis)]),
        ("What the closest still misses", [*_missed_findings(analysis)]),
        ("Metric by metric", [*_unranked_findings(analysis)]),
        ("Steered models", [*_steering_findings(analysis)]),
        ("Simple and connected", [*_usability_findings(analysis)]),
        ("How much the models differ", [*_effect_findings(analysis)]),
        ("The paper's Table III", [*_paper_findings(analysis)]),
    ]
    return [(heading, sentences) for heading, sentences in found if sentences]


def metric_sentence(study: Study, system: SystemAnalysis, metric: str) -> str:
    """Compare all models on one extra metric, and with real networks if their range is known."""
    words = phrases.means(study, system, metric)
    if usual := study.metric(metric).usual:
        low, high, kind = usual
        words += f", against {low} to {high} for {kind}"
        if len(models := list(system.means(metric))) > 1:
            best, rivals = phrases.nearest(system, metric, models, (low + high) / 2)
            return f"{words}; {best} is nearest{rivals}."
    verdict = phrases.verdict(study, {"": system.differences[metric]}, metric, brief=True)
    return "; ".join([words, *verdict]) + "."


def own_layer_sentences(
    study: Study, system: SystemAnalysis, metrics: Iterable[str]
) -> Iterator[str]:
    """Say where each of the user's own layers stands among the models' layers."""
    own = phrases.own_layers(study)
    for layer, metric in product([m for m in system.models if m in own], metrics):
        found = (system.difference(metric, layer, model) for model in system.means(metric))
        if not (gaps := [gap for gap in found if gap and gap.second not in own]):
            continue
        sides = defaultdict(list)
        for gap in gaps:
            side = "above" if gap.estimate.mean > 0 else "below"
            doubt = "is level with" if gap.is_small else "cannot yet be told from"
            sides[f"is clearly {side}" if gap.is_clear else doubt].append(gap.second)
        places = ", and ".join(f"{side} {listed(models)}" for side, models in sides.items())
        mean = phrases.value_form(study, metric)(system.means(metric)[layer])
        yield (
            f"With your layer {layer}, the {phrases.metric_name(study, metric)} is {mean}: higher "
            f"than with {share(fmean(gap.share_higher for gap in gaps))} of the models' layers in "
            f"the same runs; in the mean it {places}."
        )


def hardening_sentences(
    study: Study, system: SystemAnalysis, hardening: BudgetCurve
) -> Iterator[str]:
    """Say what the largest budget saves with each model."""
    (least, start), *_, (most, end) = hardening.failures.items()
    name, told = end.metric.name, []
    for model, savings in hardening.savings.items():
        if saved := savings.get(most):
            before, after = (percent(each.models[model].estimate.mean) for each in (start, end))
            size = phrases.change(study, name, saved)
            told.append(f"from {before} to {after} with {model} ({size})")
    shown = told if 0 < len(told) <= 4 else [*told[:3], "as the figure shows with the others"]
    budget = f"{hardening.budget} = {most:g}" + (f" in place of {least:g}" if least else "")
    yield (
        f"On {system.name}, hardening with {budget} takes the "
        f"{phrases.metric_name(study, name, hardening.name)} {listed(shown)}."
    )
    ends = {label: each.estimate.mean for label, each in start.baselines.items()}
    words = f"Under the {rules_of(study, system.name, [name])} rules, the same failures cost "
    words += listed(f"{percent(mean)} with {label}" for label, mean in ends.items())
    closed = [
        savings[most].estimate.mean / room
        for model, savings in hardening.savings.items()
        if most in savings
        and savings[most].is_clear
        and (room := start.models[model].estimate.mean - min(ends.values())) > 0
    ]
    if closed and len(closed) == len(told):
        part = phrases.value_range(closed, "{:.0%}".format)
        words += f", so that closes {part} of the gap to {min(ends, key=ends.__getitem__)}"
    yield f"{words}."


def _closest_findings(analysis: Analysis) -> Iterator[str]:
    rankings = {s.name: s.ranking for s in analysis.systems if s.ranking and s.ranking.ranked}
    for name, ranking in sorted(rankings.items(), key=lambda item: -len(item[1].metrics)):
        metrics = listed(label(metric).lower() for metric in ranking.metrics)
        yield f"{name}, on {metrics}: {phrases.closest(ranking)}."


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
            best, rivals = phrases.nearest(system, metric, list(means), real)
            kinds = ["simple and connected"] * (0 < len(usable) < len(system.models))
            kinds += ["not steered to it"] * any(
                is_target(t, [metric]) for t in system.targets.values()
            )
            among = f" of the models that are {', and '.join(kinds)}" if kinds else ""
            yield (
                f"In {name}, the nearest{among} is {best}, with a mean of {number(means[best])} "
                f"against the real {number(real)}{rivals}."
            )
        elif means and metric in system.nearby:
            guide = f"{number(system.nearby[metric])} at {counted(study.reference.nodes, 'node')}"
            name = label(metric).lower()
            yield f"Mean {name} is {phrases.by_model(means)}; the real network has {guide}."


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
        ends = phrases.value_range(found, share)
        yield f"{name} was steered to {metrics}, and is on target in {ends} of runs."
    if shares:
        yield "A match on a target is no evidence of realism, so no model is ranked on its own."
    for system in analysis.systems:
        if ranking := system.untargeted:
            metrics = listed(label(metric).lower() for metric in ranking.metrics)
            yield f"{system.name}, on the untargeted {metrics}: {phrases.closest(ranking)}."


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
            f"{q} in {phrases.value_range(v, share)}" for q, v in shares.items() if v and min(v) < 1
        ]:
            yield f"{model} is {listed(faults)} of runs."
        elif shares["simple"]:
            always.append(model)
    if always:
        names = dict.fromkeys(swept[m].sweep if m in swept else m for m in always)
        yield f"Every graph of {listed(names)} is simple and connected."


def _effect_findings(analysis: Analysis) -> Iterator[str]:
    """Count an effect as large only if it is significant, and as negligible only if surely so."""
    tables = [system.comparisons for system in analysis.systems]
    rows = pd.concat(
        table[table.metric.isin(COMPARED_METRICS) & (table.pairs > 0)] for table in tables
    )
    if rows.empty:
        return
    sizes, families = rows.cliffs_delta.abs(), len(COMPARED_METRICS) * len(tables)
    large = ((sizes >= LARGE) & (rows.p_adjusted < RISK / families)).sum()
    small = (sizes + 1.96 * (2 / 3 / rows.pairs) ** 0.5 < NEGLIGIBLE).sum()  # as for equal laws
    yield (
        f"Of {counted(len(rows), 'comparison')} on the paper's five metrics, {large:,} show a "
        f"large effect and {small:,} a negligible one; the others lie between, or need more runs."
    )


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
