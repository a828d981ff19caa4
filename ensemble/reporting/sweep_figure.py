"""The figure of metrics against a swept setting."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ensemble.analysis.sweeps import Statistics, Sweep
from ensemble.base.wording import number
from ensemble.job.study import Study
from ensemble.job.sweeps import as_text
from ensemble.metrics.metric_table import metric_for
from ensemble.reporting.style import (
    FAINT,
    evenly_spaced,
    off_scale,
    panel_grid,
    round_ticks,
    shades,
    short_label,
)

MAX_LINES = 12
MAX_PALE_BANDS = 3
"""With more lines, only the intervals of their means are drawn."""


def sweep_figure(
    study: Study, sweep: Sweep, metrics: list[str], colours: Mapping[str, str], across: int = 4
) -> Figure:
    """Draw each model's mean, in its 95% interval and in the central 90% of its graphs."""
    models = [model for metric in metrics for model in sweep.curves[metric]]
    unswept = [model for metric in metrics for model in sweep.unswept.get(metric, {})]
    every = list(dict.fromkeys(models + unswept))
    shown = evenly_spaced(every, MAX_LINES)
    own = shades([model for model in shown if model not in colours])
    colours = {model: colours.get(model) or own[model] for model in shown}

    columns = min(len(metrics), across if len(metrics) != 4 else min(across, 2))
    width = 4.2 if across == 1 else max(7.0, 2.45 * columns)
    keys = max(1, int(width / (0.55 + 0.065 * max(len(short_label(model, 40)) for model in shown))))
    panel = width / columns - 0.8, 1.2 if len(metrics) > columns else 2.4
    foot, heading = 0.57 + 0.17 * math.ceil(len(shown) / keys), short_label(sweep.system, 40) + "\n"
    figure, axes = panel_grid(
        heading, len(metrics), columns, panel, left=0.6, foot=foot, gap=(0.75, 0.8)
    )
    bands = "Means and their 95% intervals"
    bands += "; pale, the central 90% of graphs" if len(shown) <= MAX_PALE_BANDS else ""
    bands += f"; {len(shown)} of {len(every)} lines" if len(shown) < len(every) else ""
    figure.text(0.1 / width, 1 - 0.28 / figure.get_figheight(), bands, va="top", color=FAINT)
    for metric, ax in zip(metrics, axes, strict=True):
        title = textwrap.wrap(_title(study, sweep, metric), int(14 * width / columns), max_lines=2)
        ax.set_title("\n".join(short_label(words, 100) for words in title), size=8.5)
        _draw_curves(ax, sweep, metric, colours)
    handles = [Line2D([], [], c=colours[m], ls="-" if m in models else "--") for m in shown]
    figure.legend(
        handles, [short_label(model, 40) for model in shown], loc="lower center", ncols=keys
    )
    return figure


def _title(study: Study, sweep: Sweep, metric: str) -> str:
    column = next(iter(sweep.curves[metric].values()))[0].metric
    return study.label(column).replace(column, metric, 1)


def _draw_curves(ax: Axes, sweep: Sweep, metric: str, colours: Mapping[str, str]) -> None:
    places = np.array(sweep.values if sweep.numeric else range(len(sweep.values)), float)
    lines: dict[str, tuple[Any, list[Statistics]]] = {
        model: (places[[sweep.values.index(s.value) for s in steps]], [s.statistics for s in steps])
        for model, steps in sweep.curves[metric].items()
    }
    lines |= {m: (places[[0, -1]], [row, row]) for m, row in sweep.unswept.get(metric, {}).items()}
    lines = {model: line for model, line in lines.items() if model in colours}
    ranges = {
        model: (min(row["q05"] for row in rows), max(row["q95"] for row in rows))
        for model, (_, rows) in lines.items()
    }
    logarithmic = metric_for(metric).logarithmic and all(low > 0 for low, _ in ranges.values())
    apart = off_scale(ranges, [], logarithmic)
    for model, (x, rows) in lines.items():
        mean, colour = [row["mean"] for row in rows], colours[model]
        if model in apart:
            text = (
                f"{short_label(model)}: {number(float(np.median(mean)))} {'↓↑'[apart[model] > 0]}"
            )
            y = 0.5 + apart[model] * (0.45 - 0.08 * list(apart).index(model))
            ax.text(1, y, text, transform=ax.transAxes, ha="right", va="center", size=6.5, c=colour)
            continue
        bands = {("ci_low", "ci_high"): 0.35, ("q05", "q95"): 0.12}
        for ends, alpha in list(bands.items())[: 1 + (len(colours) <= MAX_PALE_BANDS)]:
            low, high = (np.array([row[end] for row in rows], float) for end in ends)
            if sweep.numeric:
                ax.fill_between(x, low, high, color=colour, alpha=alpha, lw=0)
            else:
                ax.vlines(x, low, high, color=colour, alpha=2 * alpha, lw=6)
        level = model not in sweep.curves[metric]
        style = "--" if level else "o" if not sweep.numeric else "o-" if len(x) <= 25 else "-"
        ax.plot(x, mean, style, color=colour, lw=1.3, ms=3)
    if logarithmic and ax.dataLim.y1 > 8 * ax.dataLim.y0 > 0:
        ax.set_yscale("log")
    round_ticks(ax.yaxis, 6)
    ax.set_xlabel(short_label(sweep.setting), labelpad=1)
    if sweep.numeric:
        ax.set_xscale("log" if places[0] > 0 and places[-1] > 8 * np.median(places) else "linear")
        round_ticks(ax.xaxis, 5, integer=bool(np.all(places == places.round())))
    else:
        ax.set_xticks(places, [short_label(as_text(value), 14) for value in sweep.values])
        ax.set_xlim(-0.5, len(places) - 0.5)
