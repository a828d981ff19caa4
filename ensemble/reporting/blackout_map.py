"""The picture of one cascade, over the map of its layer."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke

from ensemble.base.errors import counted
from ensemble.base.wording import number
from ensemble.failures.blackout import Scenarios
from ensemble.failures.cascade import Cascade
from ensemble.kernels import FloatArray
from ensemble.reporting.layer_map import layer_figure
from ensemble.reporting.style import FAINT, INK, rendered, styled

_TRIPPED, _DARK, _STORM = "#E69F00", "#CC3311", "#56B4E9"
_NUMBERED = 30  # trips; more would hide the map


def blackout_picture(
    scenarios: Scenarios, scenario: int, cascade: Cascade, extension: str
) -> bytes:
    """Draw what failed, what tripped in which order, what is out of reach and what went dark."""
    layer = scenarios.layer
    base, points, sites = scenarios.base, layer.points, len(layer.sites)
    failures, site_of_node = scenarios.hazard.failures(scenario), base.site_of_node(layer.sites)
    lines, step = points[site_of_node[base.case.ends]], cascade.history.branch_lost_in
    tripped = lines[np.argsort(step, kind="stable")[np.sum(step <= 0) :]]
    lost = np.bincount(site_of_node, scenarios.lost_by_node(cascade), sites)
    dark, rules = lost > 1e-9 * base.load, "timed" if scenarios.rules.is_timed else "instant"
    size = min(1.0, max(0.3, 15 / sites**0.5))  # of all marks, so that many stay apart

    with_all_sites = replace(layer, missing=layer.missing[:0])
    with styled():
        heading = f"{scenarios.load_lost(cascade):.1%} of the load is lost under the {rules} rules"
        figure = layer_figure(with_all_sites.to_graph(), layer.sites.grid, heading)
        ax, trips = figure.axes[0], counted(len(tripped), "trip")
        ax.set_title(f"{number(lost.sum())} of {number(base.load)} MW; {trips}", color=FAINT)
        if (node := scenarios.hazard.storm_node(scenario)) is not None:
            radius = scenarios.hazard.hazard.radius or 0
            disc = Circle(tuple(points[node]), radius, color=_STORM, alpha=0.2, lw=0, label="storm")
            ax.add_artist(disc)
        _lines(ax, lines[failures.branches], "failed branch", color=INK, lw=3.2 * size)
        _lines(ax, tripped, "tripped branch, in order", color=_TRIPPED, lw=3.2 * size, zorder=1.9)
        cut = points[layer.links[failures.links]]
        _lines(ax, cut, "failed link", color=_DARK, lw=1.6 * size, ls=":", zorder=2.5)
        areas = 300 * size**2 * lost[dark] / (lost.max() or 1)
        label = f"load lost, up to {number(lost.max())} MW"
        _marks(ax, points[:sites][dark], label, s=areas, color=_DARK, alpha=0.45, lw=0)
        unreached = points[:sites][~cascade.reach.reached[:sites]]
        ring = {"facecolors": "white", "edgecolors": INK, "lw": 0.6}
        _marks(ax, unreached, "out of reach", s=14 * size**2, **ring)
        cross = {"marker": "x", "color": INK, "lw": size}
        _marks(ax, points[failures.nodes], "failed cyber node", s=40 * size**2, **cross)
        buses = points[site_of_node[failures.buses]]
        _marks(ax, buses, "failed bus", s=40 * size**2, marker="s", color=INK)
        text: dict[str, Any] = {"ha": "center", "va": "center", "size": 7, "zorder": 5}
        for order, (x, y) in enumerate(tripped[:_NUMBERED].mean(axis=1), 1):
            ax.text(
                x, y, str(order), path_effects=[withStroke(linewidth=2, foreground="w")], **text
            )
        figure.legends.clear()
        figure.legend(loc="outside lower center", ncols=4)
        return rendered(figure, extension)


def _lines(ax: Axes, lines: FloatArray, label: str, **style: Any) -> None:
    """A line of no length, as a transformer's is, shows as a dot."""
    if len(lines):
        ax.add_collection(LineCollection(list(lines), label=label, capstyle="round", **style))


def _marks(ax: Axes, points: FloatArray, label: str, **style: Any) -> None:
    if len(points):
        ax.scatter(points[:, 0], points[:, 1], label=label, zorder=3.5, **style)
