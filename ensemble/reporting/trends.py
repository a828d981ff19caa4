"""Say in sentences what changes along a study's sweeps."""

import math
from collections.abc import Iterator

from ensemble.analysis.assessment import Analysis
from ensemble.analysis.curves import Step, Sweep
from ensemble.base.wording import listed, number, share
from ensemble.job.study import Cell, Study
from ensemble.job.sweeps import as_text
from ensemble.metrics.metric_table import COLUMNS, PAPER_METRICS
from ensemble.reporting.findings import phrase

ON_TARGET = 0.9
"""With fewer of its graphs on target, a value of a sweep is not what its name says."""


def lead_metrics(study: Study, sweep: Sweep) -> list[str]:
    """Return the extra metrics or else the paper's, but none that was itself a target."""
    steps = [steps[0] for models in sweep.curves.values() for steps in models.values()]
    aims = [set(study.targets(Cell(step.system, step.model))) for step in steps]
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
        (metric, model): steps
        for metric in lead_metrics(study, sweep)
        for model, steps in sweep.curves[metric].items()
    }
    (metric, model), steps = max(lines.items(), key=lambda line: _effect(line[1]))
    first, last = steps[0], steps[-1]
    if not sweep.numeric:
        first, *_, last = sorted(steps * 2, key=_mean)
    extra = study.extra_metrics.get(first.metric)
    name = phrase(extra, metric) if extra else study.label(metric).lower()
    several = len({metric for metric, _ in lines}) > 1
    ends = [f"{number(_mean(step))} at {as_text(step.value)}" for step in (first, last)]
    words = f"With {sweep.setting}, the {name} {'changes most: it ' if several else ''}"
    words += f"goes from {ends[0]} to {ends[1]} in the mean of {model}"
    if sweep.kind == "model":
        words += _paired(analysis, first, last)
    return f"{words}{_turns(steps) if sweep.numeric else ''}."


def _paired(analysis: Analysis, first: Step, last: Step) -> str:
    table = next(system.comparisons for system in analysis.systems if system.name == first.system)
    models = [first.model, last.model]
    own = table.model_a.isin(models) & table.model_b.isin(models) & (table.metric == first.metric)
    for row in table[own & (table.pairs > 1)].itertuples():
        sign = 1 if row.model_a == last.model else -1
        low, high = sorted([sign * row.ci_low, sign * row.ci_high])
        doubt = ", so perhaps not at all" if low <= 0 <= high else ""
        return f" (by {number(low)} to {number(high)} at 95%, in paired runs{doubt})"
    return ""


def _turns(steps: list[Step]) -> str:
    """Name a peak or a trough whose interval is clear of those of both ends."""
    if any(step.statistics["ci_low"] is None for step in steps):
        return ""
    ends, top, foot = (steps[0], steps[-1]), max(steps, key=_mean), min(steps, key=_mean)
    turns = []
    if all(top.statistics["ci_low"] > end.statistics["ci_high"] for end in ends):
        turns.append(f"a peak of {number(_mean(top))} at {as_text(top.value)}")
    if all(foot.statistics["ci_high"] < end.statistics["ci_low"] for end in ends):
        turns.append(f"a trough of {number(_mean(foot))} at {as_text(foot.value)}")
    return f", with {listed(turns)}" if turns else ""


def _effect(steps: list[Step]) -> tuple[bool, float]:
    """Return the range of the means, in standard deviations of the graphs."""
    spread = math.hypot(*(step.statistics["std"] or 0 for step in steps)) / len(steps) ** 0.5
    reach = max(map(_mean, steps)) - min(map(_mean, steps))
    return len(steps) > 1, reach / (spread or 1)


def _mean(step: Step) -> float:
    return float(step.statistics["mean"])
