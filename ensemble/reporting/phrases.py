"""Put means and their differences in words that claim no more than the runs show."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from ensemble.analysis.claims import Difference, joint_margin
from ensemble.analysis.distance import Ranking
from ensemble.analysis.study import SystemAnalysis
from ensemble.base.wording import listed, number, percent, span
from ensemble.job.study import Study
from ensemble.reporting.conditions import rules_of

MAX_MODELS = 6
"""Of more, a sentence names only the lowest and the highest."""
_SCALES = {
    True: "a tenth of the gap between perfect control and none",
    False: "a quarter of the spread between runs",
}


def metric_name(study: Study, column: str, name: str | None = None) -> str:
    """Put a metric within a sentence, with its `name` in the job if that is not its own."""
    metric, name = study.extra_metrics.get(column), name or column
    if metric and metric.is_users:
        return f"value of {name}"
    words = str(study.metric(column).label).lower()
    return words if name == study.metric(column).name else f"{words} ({name})"


def own_layers(study: Study) -> set[str]:
    """Return the entries of the models that are networks of the user's own."""
    return {name for name, model in study.models.items() if model.declared.is_layer}


def value_form(study: Study, metric: str) -> Callable[[float], str]:
    return percent if study.metric(metric).failure_cost else number


def amount(study: Study, metric: str, *ends: float) -> str:
    """Write a difference, or a range of them. That of two shares is in percentage points."""
    if not study.metric(metric).failure_cost:
        return value_range(ends, lambda end: number(end, 2))
    return value_range(ends, lambda end: number(100 * max(-1, min(end, 1)), 2)) + " points"


def value_range(values: Sequence[float], form: Callable[[float], str] = number) -> str:
    return " to ".join(dict.fromkeys([form(min(values)), form(max(values))]))


def by_model(values: Mapping[str, float], form: Callable[[float], str] = number) -> str:
    """List some ascending values with their models, or only the first and the last of many."""
    texts = {model: form(value) for model, value in values.items()}
    pairs = [f"{text} with {model}" for model, text in texts.items()]
    if len(pairs) > 1 and len(set(texts.values())) == 1:
        return f"{next(iter(texts.values()))} with every model"
    return listed(pairs) if len(pairs) <= MAX_MODELS else f"between {pairs[0]} and {pairs[-1]}"


def means(study: Study, system: SystemAnalysis, metric: str) -> str:
    """Give every model's mean, and any baselines and rules, as a sentence without its stop."""
    rules = rules_of(study, system.name, [metric])
    words = f"On {system.name}, " + (f"under the {rules} rules, " if rules else "")
    words += f"the mean {metric_name(study, metric)} is "
    words += by_model(system.means(metric), value_form(study, metric))
    if metric in system.failures and (baselines := system.failures[metric].baselines):
        ends = [f"{percent(each.estimate.mean)} with {name}" for name, each in baselines.items()]
        words += f", against {listed(ends)}"
    return words


def verdict(
    study: Study, differences: Mapping[str, Sequence[Difference]], metric: str, brief: bool = False
) -> Iterator[str]:
    """Say whether the models differ in a metric, if there are two.

    The differences come under words for where they were found, such as " at share = 0.1".
    """
    own = own_layers(study)
    found = {d: where for where, some in differences.items() for d in some if not own & {*d[:2]}}
    undecided = [d for d in found if not d.is_small]
    if clear := [d for d in undecided if d.is_clear]:
        gap = max(clear, key=lambda d: d.estimate.mean)
        short = "the models clearly differ"
        full = (
            f"The answer depends on the model: {gap.first} is "
            f"{amount(study, metric, *gap.estimate.ends)} above {gap.second}{found[gap]} "
            "(at 95%, allowing for all pairs)."
        )
    elif undecided:
        gap = max(undecided, key=lambda d: d.bound)
        needed = f"about {max(d.runs_needed for d in undecided):,} would do"
        short = f"there are too few runs to compare them, and {needed}"
        bound, matters = (amount(study, metric, size) for size in (gap.bound, gap.matters))
        sizes = f"they may differ by up to {bound}, where {matters} would matter; "
        known = gap.runs > 1 and gap.bound > gap.matters > 0
        full = f"Too few runs to compare the models: {sizes * known}{needed}."
    elif found:
        gap = max(found, key=lambda d: d.bound)
        scale = _SCALES[gap.matters_by_gap]
        words = f"to within {amount(study, metric, gap.bound)} at 95%, under {scale}"
        short = f"the models agree {words if gap.bound else 'in every run'}"
        full = f"T{short[1:]}, so any of them will do for this question."
    else:
        return
    yield short if brief else full


def change(study: Study, metric: str, difference: Difference) -> str:
    """Give the size of one paired difference, or say why it has none."""
    if difference.is_clear:
        return f"by {amount(study, metric, *difference.estimate.ends)} at 95%, in paired runs"
    if difference.is_small:
        return f"a change of at most {amount(study, metric, difference.bound)}, too small to matter"
    return f"too few runs to be sure of a change; about {difference.runs_needed:,} would do"


def closest(ranking: Ranking, role: str = "") -> str:
    """Name the model that is closest to the real network, and say how sure that is."""
    best, *others = ranking.ranked
    if best.distance.mean == 1:
        return "none: no ranked model came nearer than the worst distance, 1"
    words = f"{best.model}{role}, at a distance of {best.distance.mean:.3f}"
    if best.distance.interval:
        words += f" (95% interval {span(best.distance.interval, '.3f')})"
    if not others:
        return f"{words}; no other model is ranked"
    close = [d for d in ranking.differences if best.model in d[:2] and not d.is_clear]
    if undecided := [d for d in close if not d.is_small]:
        rivals = listed(d.other(best.model) for d in undecided)
        words += f", but there are too few runs to tell it from {rivals}"
        return f"{words}; about {max(d.runs_needed for d in undecided):,} would do"
    if close:
        return f"{words}, level with {listed(d.other(best.model) for d in close)}"
    return f"{words}, clearly ahead of {others[0].model} at {others[0].distance.mean:.3f}"


def nearest(
    system: SystemAnalysis, metric: str, models: Sequence[str], real: float
) -> tuple[str, str]:
    """Return the model whose mean is nearest to a real value, and a clause on any rivals."""
    rows = {model: system.statistics[model, metric] for model in models}
    gaps = {model: abs(row["mean"] - real) for model, row in rows.items()}
    margins = {model: joint_margin(row, len(rows)) for model, row in rows.items()}
    best = min(gaps, key=gaps.__getitem__)
    rivals = [m for m in gaps if m != best and gaps[m] - margins[m] <= gaps[best] + margins[best]]
    return best, f", though these runs cannot tell it from {listed(rivals)}" if rivals else ""
