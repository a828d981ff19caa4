"""Figures of each model's values, with one panel for each system."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter

from ensemble.analysis.assessment import SystemAnalysis
from ensemble.analysis.distance import Ranking, aims_at
from ensemble.analysis.shapes import Histogram
from ensemble.base.errors import counted
from ensemble.base.wording import number, share
from ensemble.job.study import Study
from ensemble.metrics.metric_table import label, metric_for
from ensemble.reporting.outliers import off_scale
from ensemble.reporting.style import FAINT, INK, panels, plain

Systems = Sequence[SystemAnalysis]
Colours = Mapping[str, str]

MAX_OVERVIEW = 10

REAL: dict[str, Any] = {"color": INK, "linestyle": (0, (4, 2)), "linewidth": 1}
_GUIDE: dict[str, Any] = {"color": FAINT, "linestyle": (0, (1, 1.5)), "linewidth": 1.2}


class _Ridge(NamedTuple):
    base: float
    statistics: Mapping[str, Any]
    histogram: Histogram | None
    colour: str


def distribution_figure(study: Study, metric: str, systems: Systems, colours: Colours) -> Figure:
    """Draw each model's histogram over its median, quartiles and central 90%."""
    title = plain(study.label(metric), 50)
    marked = bool(study.metric(metric).usual) or any(metric in s.real | s.guides for s in systems)
    figure, axes = panels([s.name for s in systems], list(colours), title, foot=0.2 * marked)
    marks: dict[str, Artist] = {}
    for system, ax in zip(systems, axes, strict=True):
        marks |= _panel(ax, study, system, metric, colours)
    _legend(figure, marks)
    return figure


def overview_figure(
    study: Study, system: SystemAnalysis, metrics: list[str], colours: Colours, across: int
) -> Figure:
    """Draw one system on several metrics, after the distance if the metrics are its own."""
    ranking = system.ranking if metrics == system.judged else None
    models = [standing.model for standing in ranking.standings] if ranking else system.models
    colours = {model: colours[model] for model in models[:MAX_OVERVIEW]}
    titles = ["Distance (0 is equal, 1 is worst)"] * bool(ranking) + [*map(study.label, metrics)]
    heading = f"{plain(system.name)}, {counted(study.systems[system.name].nodes, 'node')}"
    if len(colours) < len(models):
        heading += f": {len(colours)} of {len(models)} models"
    row_height = min(0.4, 1.55 / len(colours))
    figure, axes = panels(
        titles, list(colours), heading, row_height=row_height, across=across, foot=0.2
    )
    if ranking:
        _distances(axes.pop(0), ranking, colours)
    marks: dict[str, Artist] = {}
    for metric, ax in zip(metrics, axes, strict=True):
        marks |= _panel(ax, study, system, metric, colours)
    _legend(figure, marks)
    return figure


def _panel(
    ax: Axes, study: Study, system: SystemAnalysis, metric: str, colours: Colours
) -> dict[str, Artist]:
    """Return the marks that the panel has, by their words in a legend."""
    rows = {model: system.statistics[model, metric] for model in colours if model in system.models}
    ranges = {model: (row["q05"], row["q95"]) for model, row in rows.items() if row["count"]}
    known = [values[metric] for values in (system.real, system.guides) if metric in values]
    usual = study.metric(metric).usual
    known += usual[:2] if usual else ()
    apart, drawn = off_scale(ranges, known, metric_for(metric).logarithmic), []
    for row, (model, colour) in enumerate(colours.items()):
        if model not in ranges:
            _remark(ax, row, "no values", 0.5, "center")
        elif model in apart:
            median = number(rows[model]["q50"])
            where = (f"{median} →", 1, "right") if apart[model] > 0 else (f"← {median}", 0, "left")
            _remark(ax, row + 0.1, *where, colour=INK)
        else:
            drawn.append(_Ridge(row + 0.28, rows[model], system.histograms[model, metric], colour))
            if aims_at(system.targets[model], [metric]):
                _remark(ax, row - 0.25, "target", 1, "right")
            elif missing := rows[model]["missing"]:
                present = rows[model]["count"] / (rows[model]["count"] + missing)
                _remark(ax, row - 0.25, f"{share(present)} of runs", 1, "right")
    _draw_ridges(ax, drawn)
    marks: dict[str, Artist] = {}
    if metric in system.real:
        marks["real network"] = ax.axvline(system.real[metric], **REAL)
    if metric in system.guides:
        size = counted(study.reference.nodes, "node")
        marks[f"real network at {size}, as a guide"] = ax.axvline(system.guides[metric], **_GUIDE)
    if usual:
        marks[usual[2]] = ax.axvspan(*usual[:2], color="#E2E2E2", lw=0, zorder=0)
    _scale(
        ax,
        metric,
        [*known, *(e for m in ranges if m not in apart for e in ranges[m])] * bool(drawn),
    )
    return marks


def _legend(figure: Figure, marks: Mapping[str, Artist]) -> None:
    if marks:
        figure.legend(marks.values(), marks, loc="lower center", ncols=3, borderaxespad=0)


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


def _remark(ax: Axes, row: float, text: str, x: float, align: str, colour: str = FAINT) -> None:
    place = ax.get_yaxis_transform()
    ground = {"facecolor": "white", "linewidth": 0, "pad": 0.8}  # over any line of a real value
    ax.text(x, row, text, transform=place, ha=align, va="center", size=6.5, c=colour, bbox=ground)


def _scale(ax: Axes, metric: str, core: list[float]) -> None:
    """A thin tail may reach beyond the `core` values by no more than their range."""
    low, high = ax.dataLim.intervalx
    if not core:
        ax.set_xticks([])
    elif metric_for(metric).logarithmic and high > 8 * low > 0:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 60 * low else (1, 3)))
        ax.xaxis.set_minor_locator(NullLocator())
    else:
        if reach := max(core) - min(core):
            ax.autoscale_view(scaley=False)
            left, right = ax.get_xlim()
            ax.set_xlim(max(left, min(core) - reach), min(right, max(core) + reach))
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
    for system, ax in zip(systems, axes, strict=True):
        assert system.ranking is not None
        _distances(ax, system.ranking, colours)
    return figure


def _distances(ax: Axes, ranking: Ranking, colours: Colours) -> None:
    rows = {model: row for row, model in enumerate(colours)}
    for standing in (standing for standing in ranking.standings if standing.model in rows):
        row, steered = rows[standing.model], standing in ranking.steered
        low, high = standing.interval or (standing.distance, standing.distance)
        _bar(ax, row, standing.distance, low, high, colours[standing.model], hollow=steered)
        text = f"{standing.distance:.2f}" + (" (steered)" if steered else "")
        ax.text(high + 0.02, row, text, va="center")
    ax.set_xlim(0, 1.2)
    ax.set_xticks([0, 0.5, 1])
    ax.spines["bottom"].set_bounds(0, 1)


def _bar(
    ax: Axes, row: int, value: float, low: float, high: float, colour: str, hollow: bool = False
) -> None:
    ax.barh(row, value, height=0.7, facecolor="white" if hollow else colour, edgecolor=colour)
    ax.plot([low, high], [row, row], color=INK, linewidth=1, solid_capstyle="butt")
