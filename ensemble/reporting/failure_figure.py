"""The figure of what a failure costs with each model."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from ensemble.analysis.comparison import Estimate
from ensemble.analysis.failures import LOSS_SIZES, FailureAnalysis
from ensemble.reporting.style import FAINT, INK, NotebookFigure, short_label

MAX_PAIRS = 15
"""With more, each model is held only against the one with the lowest mean."""

_DASHES = [(0, (1, 1.5)), (0, (5, 2))]
_PERCENT = FuncFormatter(lambda value, _: f"{100 * value:zg}%")


def failure_figure(
    failure: FailureAnalysis, heading: str, colours: Mapping[str, str], across: int = 2
) -> Figure:
    """Draw the means, their paired differences and, for a blackout, how often losses are large."""
    pairs = list(failure.differences)
    pairs = pairs if len(pairs) <= MAX_PAIRS else [p for p in pairs if p[1] == pairs[0][1]]
    top, tail = 0.2 + 0.22 * max(len(failure.models), len(pairs), 3), bool(failure.baselines)
    upper = ["means", "pairs"][: 1 + bool(pairs)]
    mosaic: Any = [upper] if across > 1 else [[name] for name in upper]
    heights = [top] * len(mosaic) + [2.2] * tail
    mosaic += [["tail"] * len(mosaic[0])] * tail
    size = 8.2 if across > 1 else 4.6, 0.3 + sum(heights) + 0.65 * len(heights)
    figure = NotebookFigure(figsize=size, layout="constrained")
    figure.suptitle(short_label(heading, 90 if across > 1 else 50), size=11, x=0.01, ha="left")
    axes = figure.subplot_mosaic(mosaic, height_ratios=heights)

    means = {short_label(model): losses.estimate for model, losses in failure.models.items()}
    _draw_intervals(
        axes["means"], "Mean, with its 95% interval", means, [colours[m] for m in failure.models]
    )
    axes["means"].xaxis.set_major_formatter(_PERCENT)
    for (name, baseline), dashes in zip(failure.baselines.items(), cycle(_DASHES)):
        axes["means"].axvline(baseline.estimate.mean, color=INK, lw=1, ls=dashes)
        side = {"rotation": 90, "ha": "right", "va": "center", "size": 6.5, "color": FAINT}
        place = axes["means"].get_xaxis_transform()
        axes["means"].text(baseline.estimate.mean, 0.5, name, side, transform=place)
    axes["means"].margins(x=0.08)
    if pairs:
        gaps = {
            f"{short_label(a, 18)} − {short_label(b, 18)}": failure.differences[a, b]
            for a, b in pairs
        }
        _draw_intervals(axes["pairs"], "Paired difference, in points", gaps, [INK] * len(gaps))
        axes["pairs"].axvline(0, color=FAINT, lw=0.8)
        axes["pairs"].xaxis.set_major_formatter(lambda value, _: f"{100 * value:zg}")
    if tail:
        _draw_tails(axes["tail"], failure, colours)
    return figure


def _draw_intervals(
    ax: Axes, title: str, estimates: Mapping[str, Estimate], colours: list[str]
) -> None:
    rows, (lows, highs) = range(len(estimates)), np.transpose([e.ends for e in estimates.values()])
    ax.hlines(rows, lows, highs, colors=colours, lw=1.6)
    ax.scatter([each.mean for each in estimates.values()], rows, 22, colours, zorder=3)
    ax.set_yticks(rows, list(estimates))
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.set_title(title)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def _draw_tails(ax: Axes, failure: FailureAnalysis, colours: Mapping[str, str]) -> None:
    styles: dict[str, Any] = {
        model: {"color": colours[model], "lw": 1.6} for model in failure.models
    }
    styles |= {
        name: {"color": INK, "lw": 1, "ls": ls}
        for name, ls in zip(failure.baselines, cycle(_DASHES))
    }
    tails = np.array([each.tail for each in (failure.models | failure.baselines).values()])
    for tail, style in zip(tails, styles.values(), strict=True):
        ax.plot(LOSS_SIZES[tail > 0], tail[tail > 0], **style)
    ax.set(xscale="log", yscale="log", xlim=(LOSS_SIZES[0], 1))
    ax.set_ylim(0.7 * tails[tails > 0].min(initial=0.1), 1.15)
    ax.set(xlabel="Share of the load lost", ylabel="Scenarios that lose more", title="The tail")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(_PERCENT)
        axis.set_minor_formatter(NullFormatter())
    ax.grid(color="#EEEEEE", lw=0.6)
    ax.legend(ax.lines, map(short_label, styles), loc="lower left", ncols=1 + len(styles) // 10)
