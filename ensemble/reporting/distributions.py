"""Figures of the models' values: distributions, shares, distances and effect sizes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from ensemble.analysis.claims import Estimate
from ensemble.analysis.distance import Ranking, is_target
from ensemble.analysis.study import COMPARED_METRICS, SystemAnalysis
from ensemble.analysis.summary import Histogram
from ensemble.base.errors import counted
from ensemble.base.wording import effect, number, share
from ensemble.degrees.reference import Reference
from ensemble.job.study import Study
from ensemble.metrics.metric_table import label, metric_for
from ensemble.reporting.conditions import with_rules
from ensemble.reporting.style import (
    FAINT,
    INK,
    label_width,
    off_scale,
    panel_grid,
    round_ticks,
    row_panels,
    short_label,
)

Systems = Sequence[SystemAnalysis]
Colours = Mapping[str, str]

MAX_ROWS = 10

_REAL: dict[str, Any] = {"color": INK, "linestyle": (0, (4, 2)), "linewidth": 1}
_NEARBY: dict[str, Any] = {"color": FAINT, "linestyle": (0, (1, 1.5)), "linewidth": 1.2}


class _Ridge(NamedTuple):
    base: float
    statistics: Mapping[str, Any]
    histogram: Histogram | None
    colour: str


def distribution_figure(study: Study, metric: str, systems: Systems, colours: Colours) -> Figure:
    """Draw each model's histogram over its median, quartiles and central 90%."""
    title = with_rules(short_label(study.label(metric), 50), study, systems[0].name, [metric])
    marked = bool(study.metric(metric).usual) or any(metric in s.real | s.nearby for s in systems)
    figure, axes = row_panels(title, [s.name for s in systems], list(colours), foot=0.2 * marked)
    _draw_panels(figure, axes, study, [(system, metric) for system in systems], colours)
    return figure


def system_figure(
    study: Study, system: SystemAnalysis, metrics: list[str], colours: Colours, across: int
) -> Figure:
    """Draw one system on several metrics, after the distance if the metrics are its own."""
    ranking = system.ranking if metrics == system.paper_metrics else None
    models = [each.model for each in ranking.distances] if ranking else system.models
    colours = {model: colours[model] for model in models[:MAX_ROWS]}
    titles = ["Distance (0 is equal, 1 is worst)"] * bool(ranking) + [*map(study.label, metrics)]
    heading = f"{short_label(system.name)}, {counted(study.systems[system.name].nodes, 'node')}"
    if len(colours) < len(models):
        heading += f": {len(colours)} of {len(models)} models"
    row_height = min(0.4, 1.55 / len(colours))
    figure, axes = row_panels(
        heading, titles, list(colours), row_height=row_height, across=across, foot=0.2
    )
    if ranking:
        _draw_distances(axes.pop(0), ranking, colours)
    _draw_panels(figure, axes, study, [(system, metric) for metric in metrics], colours)
    return figure


def _draw_panels(
    figure: Figure,
    axes: list[Axes],
    study: Study,
    contents: list[tuple[SystemAnalysis, str]],
    colours: Colours,
) -> None:
    marks: dict[str, Artist] = {}
    for ax, (system, metric) in zip(axes, contents, strict=True):
        marks |= _draw_distributions(ax, study, system, metric, colours)
    if marks:
        figure.legend(marks.values(), marks, loc="lower center", ncols=3, borderaxespad=0)


def _draw_distributions(
    ax: Axes, study: Study, system: SystemAnalysis, metric: str, colours: Colours
) -> dict[str, Artist]:
    """Return the marks that the panel has, by their words in a legend."""
    rows = {model: system.statistics[model, metric] for model in colours if model in system.models}
    ranges = {model: (row["q05"], row["q95"]) for model, row in rows.items() if row["count"]}
    known = [values[metric] for values in (system.real, system.nearby) if metric in values]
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
            if is_target(system.targets[model], [metric]):
                _remark(ax, row - 0.25, "target", 1, "right")
            elif missing := rows[model]["missing"]:
                present = rows[model]["count"] / (rows[model]["count"] + missing)
                _remark(ax, row - 0.25, f"{share(present)} of runs", 1, "right")
    _draw_ridges(ax, drawn)
    marks: dict[str, Artist] = {}
    if metric in system.real:
        marks["real network"] = ax.axvline(system.real[metric], **_REAL)
    if metric in system.nearby:
        size = counted(study.reference.nodes, "node")
        marks[f"real network at {size}, as a guide"] = ax.axvline(system.nearby[metric], **_NEARBY)
    if usual:
        marks[usual[2]] = ax.axvspan(*usual[:2], color="#E2E2E2", lw=0, zorder=0)
    shown = [end for model in ranges if model not in apart for end in ranges[model]]
    _set_scale(ax, metric, [*known, *shown] if drawn else [])
    return marks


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


def _set_scale(ax: Axes, metric: str, core: list[float]) -> None:
    """Let a thin tail reach beyond the `core` values by at most their range."""
    low, high = ax.dataLim.intervalx
    if not core:
        ax.set_xticks([])
        return
    if metric_for(metric).logarithmic and high > 8 * low > 0:
        ax.set_xscale("log")
    elif reach := max(core) - min(core):
        ax.autoscale_view(scaley=False)
        left, right = ax.get_xlim()
        ax.set_xlim(max(left, min(core) - reach), min(right, max(core) + reach))
    round_ticks(ax.xaxis, 4, integer=high - low > 2)


def share_figure(metric: str, systems: Systems, colours: Colours) -> Figure:
    """Draw the share of each model's graphs that have a property, with its 95% interval."""
    heading = f"{label(metric)}: share of graphs"
    figure, axes = row_panels(heading, [s.name for s in systems], list(colours), row_height=0.2)
    for system, ax in zip(systems, axes, strict=True):
        bars = {}
        for model, mean in system.means(metric).items():
            row = system.statistics[model, metric]
            bars[model] = Estimate(mean, (row["ci_low"], row["ci_high"])), share(mean)
        _draw_bars(ax, bars, colours)
        ax.set_xticklabels(["0%", "50%", "100%"])
    return figure


def ranking_figure(systems: Systems, colours: Colours) -> Figure:
    """Draw each model's distance to the real network. The bar of a steered model is hollow."""
    heading = "Distance to the real network (0 is equal, 1 is worst)"
    figure, axes = row_panels(heading, [s.name for s in systems], list(colours), row_height=0.2)
    for system, ax in zip(systems, axes, strict=True):
        assert system.ranking is not None
        _draw_distances(ax, system.ranking, colours)
    return figure


def _draw_distances(ax: Axes, ranking: Ranking, colours: Colours) -> None:
    steered = [each.model for each in ranking.steered]
    bars = {
        model: (distance, f"{distance.mean:.2f}" + " (steered)" * (model in steered))
        for model, distance, _ in ranking.distances
    }
    _draw_bars(ax, bars, colours, hollow=steered)


def _draw_bars(
    ax: Axes, bars: Mapping[str, tuple[Estimate, str]], colours: Colours, hollow: Sequence[str] = ()
) -> None:
    """Draw each model's value from 0 to 1, with its interval and its text."""
    for row, (model, colour) in enumerate(colours.items()):
        if model in bars:
            (value, text), fill = bars[model], "white" if model in hollow else colour
            ax.barh(row, value.mean, height=0.7, facecolor=fill, edgecolor=colour)
            ax.plot(value.ends, [row, row], color=INK, linewidth=1, solid_capstyle="butt")
            ax.text(value.ends[1] + 0.02, row, text, va="center")
    ax.set(xlim=(0, 1.25), xticks=[0, 0.5, 1])
    ax.spines["bottom"].set_bounds(0, 1)


def effects_figure(system: SystemAnalysis) -> Figure:
    """Draw Cliff's delta for each pair of models and each of the paper's metrics."""
    effects = system.effect_sizes()
    pairs = [f"{short_label(a)} vs {short_label(b)}" for a, b in effects]
    left = 0.25 + label_width(pairs)
    panel = 0.85 * len(COMPARED_METRICS), 0.21 * len(pairs)
    heading = f"{short_label(system.name)}: Cliff's delta, positive where the first is larger"
    figure, [ax] = panel_grid(heading, 1, 1, panel, left=left, foot=0.1, gap=(0, 0.75))
    deltas = np.array([[delta for delta, _ in cells] for cells in effects.values()], float)
    ax.pcolormesh(deltas, cmap="PuOr_r", vmin=-2, vmax=2, edgecolor="white", linewidth=0.5)
    for row, cells in enumerate(effects.values()):
        ax.text(-0.06, row + 0.5, pairs[row], ha="right", va="center")
        for column, cell in enumerate(cells):
            text = effect(*cell).replace("-", "−")
            ax.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=INK)
    titles = [
        label(metric.removeprefix("lcc_")) + ("\n(largest part)" if "lcc_" in metric else "")
        for metric in COMPARED_METRICS
    ]
    ax.set_xticks(np.arange(len(titles)) + 0.5, titles)
    ax.set_yticks([])
    ax.xaxis.set_label_coords(0.5, 0)
    ax.invert_yaxis()
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    return figure


# Not the models' colours. The last two laws coincide, so one is broad and one is dotted.
_LAW_LINES = {
    "lognormal": ("#332288", "-", 1.5),
    "power_law": ("#DDCC77", "-", 3.5),
    "zipf": ("#882255", ":", 1.5),
}


def laws_figure(reference: Reference) -> Figure:
    """Draw the three fitted laws against the real network's shares, on two scales."""
    figure, (linear, logarithmic) = panel_grid(
        "", 2, 2, (2.75, 2.2), left=0.55, foot=0.45, gap=(0.7, 0.15)
    )
    degrees = np.arange(1, reference.max_degree + 1)
    shares = np.array(reference.counts) / reference.nodes
    for ax in (linear, logarithmic):
        for name, (colour, style, width) in _LAW_LINES.items():
            law = reference.laws[name].probabilities(reference.max_degree)
            ax.plot(degrees, law, style, color=colour, linewidth=width, label=name)
        ax.plot(degrees[shares > 0], shares[shares > 0], "o", color=INK, ms=4, label="real network")
        ax.set_xlabel("Degree")
        round_ticks(ax.xaxis, 6, integer=True)
    linear.set_ylabel("Share of nodes")
    linear.legend()
    logarithmic.set(yscale="log", ylim=(0.2 / reference.nodes, 1.2))
    round_ticks(logarithmic.yaxis, 6)
    logarithmic.set_ylabel("Share of nodes (logarithmic)")
    return figure
