"""The figure of metrics against a swept setting."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from ensemble.analysis.failures import BudgetCurve
from ensemble.analysis.sweeps import CurvePoint, Statistics, Sweep
from ensemble.base.wording import number
from ensemble.job.study import Study
from ensemble.job.sweeps import as_text
from ensemble.metrics.metric_table import metric_for
from ensemble.reporting.conditions import with_rules
from ensemble.reporting.style import (
    FAINT,
    as_percent,
    baseline_styles,
    evenly_spaced,
    label_width,
    off_scale,
    panel_grid,
    round_ticks,
    shades,
    short_label,
    wrapped_label,
)

MAX_LINES = 12
MAX_BARS = 12
"""A curve of more points has a band in place of error bars."""


def sweep_figure(
    study: Study,
    sweep: Sweep,
    metrics: list[str],
    colours: Mapping[str, str],
    across: int = 4,
    note: str = "Means and their 95% intervals",
) -> Figure:
    """Draw each model's mean and its interval along a sweep, between any baselines."""
    models = [model for metric in metrics for model in sweep.curves[metric]]
    unswept = [model for metric in metrics for model in sweep.unswept.get(metric, {})]
    every = list(dict.fromkeys(models + unswept))
    shown = evenly_spaced(every, MAX_LINES)
    own = shades([model for model in shown if model not in colours])
    colours = {model: colours.get(model) or own[model] for model in shown}

    styles: dict[str, Any] = {
        m: {"color": colours[m], "ls": "-" if m in models else "--"} for m in shown
    }
    styles |= baseline_styles(dict.fromkeys(label for m in metrics for label in sweep.baselines(m)))
    names = [short_label(name, 40) for name in styles]

    columns = min(len(metrics), across if len(metrics) != 4 else min(across, 2))
    width = 4.2 if across == 1 else max(6.6, 2.45 * columns)
    keys = max(1, int(width / (0.55 + label_width(names))))
    panel = width / columns - 0.8, 1.3 if len(metrics) > columns else 2.8
    foot, heading = 0.57 + 0.17 * math.ceil(len(names) / keys), short_label(sweep.system, 40) + "\n"
    figure, axes = panel_grid(
        heading, len(metrics), columns, panel, left=0.6, foot=foot, gap=(0.75, 0.8)
    )
    note += f"; {len(shown)} of {len(every)} lines" if len(shown) < len(every) else ""
    figure.text(0.1 / width, 1 - 0.28 / figure.get_figheight(), note, va="top", color=FAINT)
    for metric, ax in zip(metrics, axes, strict=True):
        point = next(iter(sweep.curves[metric].values()))[0]
        title = study.label(point.metric).replace(point.metric, metric, 1)
        title = with_rules(
            title, study, point.system, [p.metric for c in sweep.curves[metric].values() for p in c]
        )
        ax.set_title(wrapped_label(title, int(14 * width / columns)), size=8.5)
        _draw_curves(ax, sweep, metric, colours, styles)
        if study.metric(point.metric).failure_cost:
            as_percent(ax.yaxis)
    handles = [Line2D([], [], **style) for style in styles.values()]
    figure.legend(handles, names, loc="lower center", ncols=keys)
    return figure


def hardening_figure(
    study: Study, system: str, hardening: BudgetCurve, colours: Mapping[str, str], across: int = 4
) -> Figure:
    """Draw the loss against the budget. Intervals are of the change from the first budget."""
    curves: dict[str, list[CurvePoint]] = {model: [] for model in hardening.savings}
    for budget, failure in hardening.failures.items():
        baselines = {label: each.estimate.mean for label, each in failure.baselines.items()}
        for model in curves.keys() & failure.models:
            mean, saved = failure.models[model].estimate.mean, hardening.savings[model].get(budget)
            margins = saved.estimate.mean - np.array(saved.estimate.ends) if saved else np.zeros(2)
            high, low = np.clip(mean + margins, 0, 1)
            row = {"mean": mean, "ci_low": low, "ci_high": high, "baselines": baselines}
            curves[model].append(CurvePoint(budget, system, model, failure.metric.name, row))
    budgets, name = list(hardening.failures), hardening.name
    sweep = Sweep("metric", f"{hardening.budget} added", system, budgets, {name: curves}, {})
    note = f"Means, with paired 95% intervals of the change from {budgets[0]:g}"
    return sweep_figure(study, sweep, [name], colours, across, note)


def _draw_curves(
    ax: Axes, sweep: Sweep, metric: str, models: Collection[str], styles: Mapping[str, Any]
) -> None:
    places = np.array(sweep.values if sweep.numeric else range(len(sweep.values)), float)
    ax.set_xscale("log" if places[0] > 0 and places[-1] > 8 * np.median(places) else "linear")
    lines: dict[str, tuple[Any, list[Statistics]]] = {
        model: (places[[sweep.values.index(p.value) for p in curve]], [p.statistics for p in curve])
        for model, curve in sweep.curves[metric].items()
    }
    lines |= {m: (places[[0, -1]], [row, row]) for m, row in sweep.unswept.get(metric, {}).items()}
    lines = {model: line for model, line in lines.items() if model in models}
    means = {model: np.array([row["mean"] for row in rows]) for model, (_, rows) in lines.items()}
    ranges = {model: (mean.min(), mean.max()) for model, mean in means.items()}
    logarithmic = metric_for(metric).logarithmic and all(low > 0 for low, _ in ranges.values())
    apart = {} if sweep.baselines(metric) else off_scale(ranges, [], logarithmic)
    for index, (model, (x, rows)) in enumerate(lines.items()):
        colour = styles[model]["color"]
        if model in apart:
            median = number(float(np.median(means[model])))
            text = f"{short_label(model)}: {median} {'↓↑'[apart[model] > 0]}"
            y = 0.5 + apart[model] * (0.45 - 0.08 * list(apart).index(model))
            ax.text(1, y, text, transform=ax.transAxes, ha="right", va="center", size=6.5, c=colour)
            continue
        low, high = (np.array([row[end] for row in rows], float) for end in ("ci_low", "ci_high"))
        if model not in sweep.curves[metric] or (sweep.numeric and len(x) > MAX_BARS):
            ax.fill_between(x, low, high, color=colour, alpha=0.2, lw=0)
            ax.plot(x, means[model], **styles[model], lw=1.3)
            continue
        # The models stand a little apart, so that their bars do not hide each other.
        shift = (
            (index - (len(lines) - 1) / 2)
            * min(0.035, 0.2 / len(lines))
            * (1 if sweep.numeric else 3)
        )
        aside = ax.transData + ScaledTranslation(shift, 0, ax.figure.dpi_scale_trans)
        ax.update_datalim(
            [(x[0], np.nanmin([*low, *means[model]])), (x[-1], np.nanmax([*high, *means[model]]))]
        )
        ax.add_collection(
            LineCollection(
                list(np.dstack([[x, x], [low, high]]).swapaxes(0, 1)),
                color=colour,
                lw=1,
                transform=aside,
            ),
            autolim=False,
        )
        ax.plot(
            x,
            means[model],
            "o-" if sweep.numeric else "o",
            color=colour,
            lw=1.3,
            ms=3,
            transform=aside,
        )
    for label, values in sweep.baselines(metric).items():
        at = sorted(values)
        ax.plot(
            places[at],
            [values[i] for i in at],
            **styles[label],
            marker="" if sweep.numeric else "_",
        )
    if logarithmic and ax.dataLim.y1 > 8 * ax.dataLim.y0 > 0:
        ax.set_yscale("log")
    ax.autoscale()
    round_ticks(ax.yaxis, 6)
    ax.set_xlabel(short_label(sweep.setting), labelpad=1)
    if sweep.numeric:
        round_ticks(ax.xaxis, 6, integer=bool(np.all(places == places.round())))
    else:
        ax.set_xticks(places, [short_label(as_text(value), 14) for value in sweep.values])
        ax.set_xlim(-0.5, len(places) - 0.5)
