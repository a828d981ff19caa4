"""Figures of each model's values, with one panel for each system."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter

from ensemble.analysis.assessment import SystemAnalysis
from ensemble.analysis.distance import aims_at
from ensemble.analysis.shapes import Histogram
from ensemble.base.wording import share
from ensemble.metrics.metric_table import label, line_of
from ensemble.reporting.style import FAINT, INK, panels, plain

Systems = Sequence[SystemAnalysis]
Colours = Mapping[str, str]

_REAL: dict[str, Any] = {"color": INK, "linestyle": (0, (4, 2)), "linewidth": 1}


class _Ridge(NamedTuple):
    base: float
    statistics: Mapping[str, Any]
    histogram: Histogram | None
    colour: str


def distribution_figure(metric: str, title: str, systems: Systems, colours: Colours) -> Figure:
    """Draw each model's histogram over its median, quartiles and central 90%."""
    figure, axes = panels([s.name for s in systems], list(colours), plain(title, 50))
    for system, ax in zip(systems, axes, strict=True):
        drawn = []
        for row, (model, colour) in enumerate(colours.items()):
            statistics = system.statistics.get((model, metric))
            if statistics is None or not statistics["count"]:
                _remark(ax, row, "no values", 0.5, "center")
                continue
            drawn.append(_Ridge(row + 0.28, statistics, system.histograms[model, metric], colour))
            if aims_at(system.targets[model], [metric]):
                _remark(ax, row - 0.25, "target", 1, "right")
            elif statistics["missing"]:
                present = statistics["count"] / (statistics["count"] + statistics["missing"])
                _remark(ax, row - 0.25, f"{share(present)} of runs", 1, "right")
        _draw_ridges(ax, drawn)
        if metric in system.real:
            ax.axvline(system.real[metric], **_REAL)
        _scale(ax, metric, bool(drawn))
    if any(metric in system.real for system in systems):
        figure.legend([Line2D([], [], **_REAL)], ["real network"], loc="upper right")
    return figure


def _draw_ridges(ax: Axes, ridges: Sequence[_Ridge]) -> None:
    """Draw all of a panel's models at once, since matplotlib's time goes by the artist."""
    outlines, fills = [], []
    for base, _, histogram, colour in ridges:
        if histogram is not None:
            heights, edges = histogram
            steps = base - 0.72 * np.concatenate([[0], np.repeat(heights, 2), [0]])
            outlines.append(np.column_stack([np.repeat(edges, 2), steps]))
            fills.append(colour)
    ax.add_collection(PolyCollection(outlines, facecolors=fills, alpha=0.75, linewidths=0))
    spans = [
        [(ridge.statistics[low], ridge.base), (ridge.statistics[high], ridge.base)]
        for ridge in ridges
        for low, high in (("q05", "q95"), ("q25", "q75"))
    ]
    ax.add_collection(LineCollection(spans, colors=INK, linewidths=[0.6, 1.8]))
    medians, bases = [r.statistics["q50"] for r in ridges], [r.base for r in ridges]
    ax.scatter(medians, bases, 16, [r.colour for r in ridges], edgecolors=INK, lw=0.6, zorder=3)


def _remark(ax: Axes, row: float, text: str, x: float, align: str) -> None:
    place = ax.get_yaxis_transform()
    ax.text(x, row, text, transform=place, ha=align, va="center", size=6.5, color=FAINT)


def _scale(ax: Axes, metric: str, has_values: bool) -> None:
    low, high = ax.dataLim.intervalx
    if not has_values:
        ax.set_xticks([])
    elif line_of(metric).logarithmic and high > 8 * low > 0:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 60 * low else (1, 3)))
        ax.xaxis.set_minor_locator(NullLocator())
    else:
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=high - low > 2))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:z,g}"))


def share_figure(metric: str, systems: Systems, colours: Colours) -> Figure:
    """Draw the share of each model's graphs that have a property, with its 95% interval."""
    heading = f"{label(metric)}: share of graphs"
    figure, axes = panels([s.name for s in systems], list(colours), heading, row_height=0.2)
    for system, ax in zip(systems, axes, strict=True):
        for row, (model, colour) in enumerate(colours.items()):
            statistics = system.statistics.get((model, metric))
            if statistics and statistics["count"]:
                _bar(
                    ax, row, statistics["mean"], statistics["ci_low"], statistics["ci_high"], colour
                )
                ax.text(statistics["ci_high"] + 0.02, row, share(statistics["mean"]), va="center")
        ax.set_xlim(0, 1.25)
        ax.set_xticks([0, 0.5, 1], ["0%", "50%", "100%"])
        ax.spines["bottom"].set_bounds(0, 1)
    return figure


def ranking_figure(systems: Systems, colours: Colours) -> Figure:
    """Draw each model's distance to the real network. The bar of a steered model is hollow."""
    heading = "Distance to the real network (0 is equal, 1 is worst)"
    figure, axes = panels([s.name for s in systems], list(colours), heading, row_height=0.2)
    rows = {model: row for row, model in enumerate(colours)}
    for system, ax in zip(systems, axes, strict=True):
        assert system.ranking is not None
        for standing in system.ranking.standings:
            row, steered = rows[standing.model], standing in system.ranking.steered
            low, high = standing.interval or (standing.distance, standing.distance)
            _bar(ax, row, standing.distance, low, high, colours[standing.model], hollow=steered)
            text = f"{standing.distance:.2f}" + (" (steered)" if steered else "")
            ax.text(high + 0.02, row, text, va="center")
        ax.set_xlim(0, 1.2)
        ax.set_xticks([0, 0.5, 1])
        ax.spines["bottom"].set_bounds(0, 1)
    return figure


def _bar(
    ax: Axes, row: int, value: float, low: float, high: float, colour: str, hollow: bool = False
) -> None:
    ax.barh(row, value, height=0.7, facecolor="white" if hollow else colour, edgecolor=colour)
    ax.plot([low, high], [row, row], color=INK, linewidth=1, solid_capstyle="butt")
