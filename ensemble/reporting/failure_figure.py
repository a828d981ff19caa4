"""Figures of what failures cost with each model, and of where the load is lost."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ensemble.analysis.claims import Difference, Estimate
from ensemble.analysis.failures import LOSS_SIZES, FailureAnalysis
from ensemble.base.wording import number, percent
from ensemble.grid.sites import Sites
from ensemble.reporting.style import (
    FAINT,
    INK,
    NotebookFigure,
    as_percent,
    baseline_styles,
    evenly_spaced,
    label_width,
    panel_grid,
    round_ticks,
    short_label,
    wrapped_label,
)

MAX_PAIRS = 15
"""With more, each model is held only against the one with the lowest mean."""
MAX_RISK_MAPS = 6


def failure_figure(
    failure: FailureAnalysis,
    differences: list[Difference],
    heading: str,
    colours: Mapping[str, str],
    wide: bool = True,
) -> Figure:
    """Draw the means, any paired differences and, for a blackout, how often losses are large."""
    if len(differences) > MAX_PAIRS:
        differences = [each for each in differences if next(iter(failure.models)) in each[:2]]
    losses = failure.models | failure.baselines
    styles: dict[str, Any] = {model: {"color": colours[model]} for model in failure.models}
    styles |= baseline_styles(failure.baselines)
    tails = {name: it.tail for name, it in losses.items() if it.tail is not None and it.tail.any()}

    upper = ["means", "pairs"][: 1 + bool(differences)]
    mosaic: Any = [upper, *[["tail"] * len(upper)] * bool(tails)]
    heights = [0.2 + 0.22 * max(len(losses), len(differences), 3), 1.8][: len(mosaic)]
    width = 8.6 if differences else 6.6 if wide else 4.4
    height = 0.4 + sum(heights) + 0.6 * len(heights) + 0.4 * (not wide)
    figure = NotebookFigure(figsize=(width, height), layout="constrained")
    figure.suptitle(wrapped_label(heading, int(11.5 * width)), size=11, x=0.01, ha="left")
    axes = figure.subplot_mosaic(mosaic, height_ratios=heights)

    order = sorted(losses, key=lambda name: losses[name].estimate.mean)
    means = [
        (f"{short_label(n)}  {percent(losses[n].estimate.mean)}", losses[n].estimate) for n in order
    ]
    _draw_intervals(axes["means"], means, [styles[name]["color"] for name in order])
    axes["means"].set_title("Mean, with its 95% interval")
    as_percent(axes["means"].xaxis)
    for name, baseline in failure.baselines.items():
        axes["means"].axvline(baseline.estimate.mean, **styles[name])
    if differences:
        gaps = [(" − ".join(short_label(m, 18) for m in d[:2]), d.estimate) for d in differences]
        _draw_intervals(axes["pairs"], gaps, [INK] * len(gaps))
        axes["pairs"].set_title("Paired difference, in points")
        axes["pairs"].axvline(0, color=FAINT, lw=0.8)
        axes["pairs"].xaxis.set_major_formatter(lambda value, _: f"{100 * value:zg}")
    if tails:
        _draw_tails(axes["tail"], tails, styles)
        names = [*map(short_label, tails)]
        across = max(1, int(width / (0.55 + label_width(names))))
        figure.legend(axes["tail"].lines, names, loc="outside lower center", ncols=across)
    return figure


def _draw_intervals(ax: Axes, estimates: list[tuple[str, Estimate]], colours: list[str]) -> None:
    rows, (lows, highs) = range(len(estimates)), np.transpose([e.ends for _, e in estimates])
    ax.hlines(rows, lows.clip(-1), highs.clip(max=1), colors=colours, lw=1.6)
    ax.scatter([each.mean for _, each in estimates], rows, 22, colours, zorder=3)
    ax.set_yticks(rows, [name for name, _ in estimates])
    ax.set_ylim(len(rows) - 0.5, -0.5)
    if not highs.any() and not lows.any():
        ax.set_xlim(-0.0005, 0.01)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    round_ticks(ax.xaxis, 5)


def _draw_tails(ax: Axes, tails: Mapping[str, Any], styles: Mapping[str, Any]) -> None:
    for name, tail in tails.items():
        ax.plot(LOSS_SIZES[tail > 0], tail[tail > 0], **styles[name])
    (_, rarest), (largest, _) = ax.dataLim.get_points()
    ax.set(xscale="log", xlim=(LOSS_SIZES[0], min(1, max(0.01, 1.3 * largest))))
    ax.set(yscale="log", ylim=(0.7 * min(rarest, 0.1), 1.15))
    ax.set(xlabel="Share of the load lost", ylabel="Scenarios that lose more", title="The tail")
    for axis in (ax.xaxis, ax.yaxis):
        round_ticks(axis, 5)
        as_percent(axis)
    ax.grid(color="#EEEEEE", lw=0.6)


def risk_figure(failure: FailureAnalysis, sites: Sites, heading: str) -> Figure:
    """Map each model's mean loss at each site, as discs whose areas have one scale."""
    models, points = evenly_spaced(list(failure.models), MAX_RISK_MAPS), sites.points
    across, up = np.ptp(points, axis=0) + 0.05 * (np.ptp(points, axis=0).max() or 1)
    columns = 2 if len(models) == 4 else min(len(models), 3)
    side = (5.5, 3.8, 3.1)[columns - 1]
    panel = side, side * min(max(up / across, 0.4), 1.3)
    heading = short_label(heading, 110) + f"; {len(models)} of {len(failure.models)} models" * (
        len(models) < len(failure.models)
    )
    figure, axes = panel_grid(heading, len(models), columns, panel, left=0.2, foot=0.8)
    most = max(failure.by_site[model]["lost"].max() for model in models)
    area = 40 * side * min(2, max(0.5, 20 / len(points) ** 0.5)) / (most or 1)  # in points² per MW
    reach = max(0.05, *(failure.by_site[model]["out_of_reach"].max() for model in models))
    for model, ax in zip(models, axes, strict=True):
        risk = failure.by_site[model].sort_values("lost", ascending=False).astype(float)
        ax.add_collection(
            LineCollection(list(points[sites.grid.branches]), color="#C4C4C4", lw=0.6)
        )
        shades: dict[str, Any] = {"cmap": "YlOrRd", "vmin": 0, "vmax": reach, "edgecolors": INK}
        sizes, shares = area * risk["lost"], risk["out_of_reach"]
        x, y = points[risk.index].T
        discs = ax.scatter(x, y, sizes, shares, **shades, lw=0.3, zorder=3, clip_on=False)
        if sites.centers is not None:
            ax.plot(
                *points[sites.centers].T, "*", ms=11, c="#332288", mec="white", mew=0.5, zorder=4
            )
        ax.set_title(f"{short_label(model)}: {number(float(risk['lost'].sum()))} MW in all")
        ax.set_aspect("equal", "datalim")
        ax.margins(0.04)
        ax.set_axis_off()
    bar = figure.add_axes((0.68, 0.45 / figure.get_figheight(), 0.27, 0.1 / figure.get_figheight()))
    figure.colorbar(discs, bar, orientation="horizontal", label="Scenarios out of reach")
    as_percent(bar.xaxis)
    steps = [float(f"{most / part:.1g}") for part in (10, 1.5) if most]
    keys = {
        f"{mw:,g} MW": Line2D([], [], marker="o", ms=(area * mw) ** 0.5, c="w", mec=INK)
        for mw in steps
    }
    if sites.centers is not None:
        keys["control center"] = axes[0].lines[0]
    if keys:
        figure.legend(
            keys.values(), keys, loc="lower left", ncols=3, borderpad=1.6, handletextpad=1
        )
    return figure
