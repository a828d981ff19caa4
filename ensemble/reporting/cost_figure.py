"""The figure of what a failure costs with each model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from ensemble.analysis.costs import BOUNDS, SIZES, Cost, Estimate
from ensemble.reporting.style import FAINT, INK, Sheet, plain

MAX_PAIRS = 15
"""With more, each model is held only against the one with the lowest mean."""

_DASHES = dict(zip(BOUNDS, [(0, (1, 1.5)), (0, (5, 2))], strict=True))
_PERCENT = FuncFormatter(lambda value, _: f"{100 * value:zg}%")


def cost_figure(cost: Cost, heading: str, colours: Mapping[str, str], across: int = 2) -> Figure:
    """Draw the means, their paired differences and, for a blackout, how often losses are large."""
    pairs = list(cost.differences)
    pairs = pairs if len(pairs) <= MAX_PAIRS else [p for p in pairs if p[1] == pairs[0][1]]
    top, tail = 0.2 + 0.22 * max(len(cost.models), len(pairs), 3), bool(cost.bounds)
    upper = ["means", "pairs"][: 1 + bool(pairs)]
    mosaic: Any = [upper] if across > 1 else [[name] for name in upper]
    heights = [top] * len(mosaic) + [2.2] * tail
    mosaic += [["tail"] * len(mosaic[0])] * tail
    size = 8.2 if across > 1 else 4.6, 0.3 + sum(heights) + 0.65 * len(heights)
    figure = Sheet(figsize=size, layout="constrained")
    figure.suptitle(plain(heading, 90 if across > 1 else 50), size=11, x=0.01, ha="left")
    axes = figure.subplot_mosaic(mosaic, height_ratios=heights)

    means = {plain(model): outcome.estimate for model, outcome in cost.models.items()}
    _intervals(
        axes["means"], "Mean, with its 95% interval", means, [colours[m] for m in cost.models]
    )
    axes["means"].xaxis.set_major_formatter(_PERCENT)
    for name, bound in cost.bounds.items():
        axes["means"].axvline(bound.estimate.mean, color=INK, lw=1, ls=_DASHES[name])
        side = {"rotation": 90, "ha": "right", "va": "center", "size": 6.5, "color": FAINT}
        place = axes["means"].get_xaxis_transform()
        axes["means"].text(bound.estimate.mean, 0.5, name, side, transform=place)
    axes["means"].margins(x=0.08)
    if pairs:
        gaps = {f"{plain(a, 18)} − {plain(b, 18)}": cost.differences[a, b] for a, b in pairs}
        _intervals(axes["pairs"], "Paired difference, in points", gaps, [INK] * len(gaps))
        axes["pairs"].axvline(0, color=FAINT, lw=0.8)
        axes["pairs"].xaxis.set_major_formatter(lambda value, _: f"{100 * value:zg}")
    if tail:
        _tails(axes["tail"], cost, colours)
    return figure


def _intervals(ax: Axes, title: str, estimates: Mapping[str, Estimate], colours: list[str]) -> None:
    rows, (lows, highs) = range(len(estimates)), np.transpose([e.ends for e in estimates.values()])
    ax.hlines(rows, lows, highs, colors=colours, lw=1.6)
    ax.scatter([each.mean for each in estimates.values()], rows, 22, colours, zorder=3)
    ax.set_yticks(rows, list(estimates))
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.set_title(title)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def _tails(ax: Axes, cost: Cost, colours: Mapping[str, str]) -> None:
    styles: list[dict[str, Any]] = [{"color": colours[model], "lw": 1.6} for model in cost.models]
    styles += [{"color": INK, "lw": 1, "ls": _DASHES[name]} for name in cost.bounds]
    tails = np.array([each.tail for each in (*cost.models.values(), *cost.bounds.values())])
    for tail, style in zip(tails, styles, strict=True):
        ax.plot(SIZES[tail > 0], tail[tail > 0], **style)
    ax.set(
        xlim=(SIZES[0], 1),
        ylim=(0.7 * tails[tails > 0].min(initial=0.1), 1.15),
        xscale="log",
        yscale="log",
    )
    ax.set(xlabel="Share of the load lost", ylabel="Scenarios that lose more", title="The tail")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(_PERCENT)
        axis.set_minor_formatter(NullFormatter())
    ax.grid(color="#EEEEEE", lw=0.6)
    names = [plain(name) for name in (*cost.models, *cost.bounds)]
    ax.legend(
        [Line2D([], [], **style) for style in styles],
        names,
        loc="lower left",
        ncols=1 + len(names) // 10,
    )
