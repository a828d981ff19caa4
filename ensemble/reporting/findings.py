"""Say in sentences what the numbers show."""

from collections import defaultdict
from collections.abc import Iterator

from ensemble.analysis.assessment import Analysis, SystemAnalysis
from ensemble.analysis.distance import Standing
from ensemble.analysis.paper_check import FEWEST_RUNS
from ensemble.base.errors import counted
from ensemble.base.wording import listed, number, percent, points, share, span
from ensemble.metrics.metric_table import label

# The usual bounds for Cliff's delta.
NEGLIGIBLE, LARGE = 0.147, 0.474

Finding = tuple[str, list[str]]
"""A heading and its sentences."""


def findings(analysis: Analysis) -> list[Finding]:
    found = [
        ("What failures cost", [*_costs(analysis)]),
        ("Which model to use", [*_advice(analysis)]),
        ("Closest to the real network", [*_closest(analysis)]),
        ("What the closest still misses", [*_misses(analysis)]),
        ("Steered models", [*_steered(analysis)]),
        ("Simple and connected", [*_usable(analysis)]),
        ("How much the models differ", [*_differences(analysis)]),
        ("The paper's Table III", [*_paper(analysis)]),
    ]
    return [(heading, sentences) for heading, sentences in found if sentences]


def _costs(analysis: Analysis) -> Iterator[str]:
    for system in analysis.systems:
        for cost in system.costs:
            means = {
                model: percent(outcome.estimate.mean) for model, outcome in cost.models.items()
            }
            low, high = next(iter(means)), next(reversed(means))
            words = f"{system.name}, {cost.metric.label} is {means[low]} with {low}"
            if gap := cost.differences.get((high, low)):
                words += f" and {means[high]} with {high}, the lowest and the highest mean"
                if gap.interval:
                    words += f" (they differ by {points(gap.interval)} points, at 95%)"
            bounds = [f"{percent(b.estimate.mean)} with {name}" for name, b in cost.bounds.items()]
            yield f"{words}." + (f" The same failures cost {listed(bounds)}." if bounds else "")


def _advice(analysis: Analysis) -> Iterator[str]:
    """Advise from the system that is judged on the most metrics."""
    rankings = [(system, system.ranking) for system in analysis.systems if system.ranking]
    if len(analysis.results.study.models) < 2 or not rankings:
        return
    system, ranking = max(rankings, key=lambda pair: len(pair[1].metrics))
    for standing in ranking.steered:
        if met := system.statistics[standing.model, "on_target"]["mean"]:
            yield (
                f"For graphs with stated values: {standing.model}, which met all its targets in "
                f"{share(met)} of the runs for {system.name}."
            )
    if ranking.ranked and ranking.ranked[0].distance < 1:
        first = [standing.model for standing in ranking.ranked if standing.ranks[0] == 1]
        yield (
            f"For graphs that are not steered: {' or '.join(first)}, closest for {system.name}, "
            f"where {counted(len(ranking.metrics), 'metric')} of the real network can be judged."
        )


def _closest(analysis: Analysis) -> Iterator[str]:
    rankings = {s.name: s.ranking for s in analysis.systems if s.ranking and s.ranking.ranked}
    for name, ranking in sorted(rankings.items(), key=lambda item: -len(item[1].metrics)):
        metrics = listed(label(metric).lower() for metric in ranking.metrics)
        yield f"{name}, on {metrics}: {_winner(*ranking.ranked)}."
    own_size = analysis.results.study.reference.nodes
    if others := [n for n in rankings if analysis.results.study.systems[n].nodes != own_size]:
        yield (
            f"Paths and gap can be judged only at the real network's size, {own_size:,} nodes. "
            f"For {listed(others)}, a model can come first with paths of any length."
        )


def _winner(best: Standing, *others: Standing) -> str:
    if best.distance == 1:
        return "no ranked model came nearer than the worst distance, 1"
    words = f"{best.model}, at a distance of {best.distance:.3f}"
    if best.interval is None:
        return f"{words}, but one run cannot tell how sure that is"
    words += f" (95% interval {span(best.interval, '.3f')})"
    if rivals := [other.model for other in others if other.ranks[0] == 1]:
        return f"{words}, though these runs cannot tell it from {listed(rivals)}"
    if others:
        return f"{words}, clearly ahead of {others[0].model} at {others[0].distance:.3f}"
    return f"{words}; no other model is ranked"


def _misses(analysis: Analysis) -> Iterator[str]:
    for system in analysis.systems:
        if system.ranking and system.ranking.ranked:
            model = system.ranking.ranked[0].model
            if missed := [*_outside(system, model, system.ranking.metrics)]:
                yield (
                    f"{system.name}: the real value lies outside the central 95% of {model} for "
                    f"{listed(missed)}."
                )


def _outside(system: SystemAnalysis, model: str, metrics: list[str]) -> Iterator[str]:
    for metric in metrics:
        row = system.statistics[model, metric]
        if row["count"] >= 40 and abs(row["reference_percentile"] - 50) > 47.5:
            values = f"{number(row['reference'])} against a mean of {number(row['mean'])}"
            yield f"{label(metric).lower()} ({values})"


def _steered(analysis: Analysis) -> Iterator[str]:
    for model in analysis.results.study.models:
        shares = defaultdict(list)
        for system in (system for system in analysis.systems if model in system.models):
            if targets := system.targets[model]:
                met = share(system.statistics[model, "on_target"]["mean"])
                shares[listed(label(m).lower() for m in targets)].append(f"{met} for {system.name}")
        for metrics, parts in shares.items():
            yield f"{model} was steered to {metrics}. Runs on target: {listed(parts)}."
        if shares:
            yield f"A match on a target is no evidence of realism, so {model} is not ranked on it."
    for system in analysis.systems:
        if ranking := system.untargeted:
            metrics = listed(label(metric).lower() for metric in ranking.metrics)
            yield f"{system.name}, on the untargeted {metrics}: {_winner(*ranking.ranked)}."


def _usable(analysis: Analysis) -> Iterator[str]:
    always = []
    for model in analysis.results.study.models:
        faults, measured = [], False
        for quality in ("simple", "connected"):
            rows = [s.statistics[model, quality] for s in analysis.systems if model in s.models]
            if shares := [row["mean"] for row in rows if row["count"]]:
                measured = True
                if min(shares) < 1:
                    ends = dict.fromkeys([share(min(shares)), share(max(shares))])
                    faults.append(f"{quality} in {' to '.join(ends)}")
        if faults:
            yield f"{model} is {listed(faults)} of runs."
        elif measured:
            always.append(model)
    if always:
        yield f"Every graph of {listed(always)} is simple and connected."


def _differences(analysis: Analysis) -> Iterator[str]:
    sizes: dict[tuple[str, str], list[float]] = defaultdict(list)
    for system in analysis.systems:
        for pair, cells in system.effects().items():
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


def _paper(analysis: Analysis) -> Iterator[str]:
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
