"""Maps of a layer with one cascade, with its critical parts, or with what hardening adds."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke

from ensemble.base.errors import counted
from ensemble.base.wording import number
from ensemble.failures.blackout import Scenarios
from ensemble.failures.cascade import Cascade
from ensemble.failures.hardening import Addition
from ensemble.kernels import FloatArray
from ensemble.metrics.layer import Layer
from ensemble.reporting.layer_map import layer_figure
from ensemble.reporting.style import FAINT, INK, rendered, short_label, styled

_TRIPPED, _DARK, _STORM, _ADDED = "#E69F00", "#CC3311", "#56B4E9", "#009E73"
_NAMED = 8  # of the worst nodes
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

    with styled():
        heading = f"{scenarios.load_lost(cascade):.1%} of the load is lost under the {rules} rules"
        losses = f"{number(lost.sum())} of {number(base.load)} MW"
        figure = _base_map(layer, heading, f"{losses}; {counted(len(tripped), 'trip')}")
        ax = figure.axes[0]
        if (node := scenarios.hazard.storm_node(scenario)) is not None:
            radius = scenarios.hazard.hazard.radius or 0
            disc = Circle(tuple(points[node]), radius, color=_STORM, alpha=0.2, lw=0, label="storm")
            ax.add_artist(disc)
        _lines(ax, lines[failures.branches], "failed branch", color=INK, lw=3.2 * size)
        _lines(ax, tripped, "tripped branch, in order", color=_TRIPPED, lw=3.2 * size)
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
        for order, middle in enumerate(tripped[:_NUMBERED].mean(axis=1), 1):
            _label(ax, middle, str(order))
        return _with_legend(figure, extension)


def critical_picture(layer: Layer, extra: FloatArray, rules: str, extension: str) -> bytes:
    """Mark each node and link by its `extra` loss, which lists the nodes and then the links."""
    points, worst = layer.points, extra.max()
    heading = f"What the loss of each node and link costs under the {rules} rules"
    with styled():
        figure = _base_map(
            layer, heading, f"The worst adds {100 * worst:.3g} percentage points to the load lost"
        )
        ax, others = figure.axes[0], np.delete(extra, layer.centers)
        # A center's loss is that of all control, and would leave the others too small to see.
        scale = max(others.max(initial=0), 0) or worst or 1
        of_nodes, of_links = np.split(extra.clip(0, scale) / scale, [layer.nodes])
        of_nodes[layer.centers] = 0
        shown, label = (
            of_links > 0.02,
            f"link, up to {100 * scale * of_links.max(initial=0):.3g} points",
        )
        _lines(
            ax,
            points[layer.links[shown]],
            label,
            color=_TRIPPED,
            lw=1 + 7 * of_links[shown],
            zorder=1.9,
        )
        shown, label = of_nodes > 0.02, f"node, up to {100 * scale * of_nodes.max():.3g} points"
        _marks(ax, points[shown], label, s=400 * of_nodes[shown], color=_DARK, alpha=0.45, lw=0)
        for node in np.argsort(-of_nodes)[: min(_NAMED, shown.sum())]:
            _label(ax, points[node], short_label(str(layer.names[node]), 20))
        return _with_legend(figure, extension)


def hardening_picture(
    layer: Layer, additions: list[Addition], losses: tuple[float, float], rules: str, extension: str
) -> bytes:
    """Mark the additions to a layer, and number them in the order of their choice."""
    heading = "Load lost: {:.1%} as built, and {:.1%} with the additions".format(*losses)
    ends = np.array(
        [(it.node, it.other if it.kind == "link" else it.node) for it in additions], int
    )
    places, kinds = layer.points[ends.reshape(-1, 2)], np.array([it.kind for it in additions], str)
    with styled():
        figure = _base_map(
            layer, heading, f"Under the {rules} rules, in scenarios that the choice never saw"
        )
        ax = figure.axes[0]
        _lines(ax, places[kinds == "link"], "new link", color=_ADDED, lw=3.2, zorder=2.5)
        _marks(ax, places[kinds == "battery", 0], "new battery", s=130, marker="s", color=_ADDED)
        _marks(ax, places[kinds == "center", 0], "new center", s=420, marker="*", color=_ADDED)
        for step, place in enumerate(places[:_NUMBERED].mean(axis=1), 1):
            _label(ax, place, str(step))
        return _with_legend(figure, extension)


def _base_map(layer: Layer, heading: str, subheading: str) -> Figure:
    with_all_sites = replace(layer, missing=layer.missing[:0])
    figure = layer_figure(with_all_sites.to_graph(), layer.sites.grid, heading)
    figure.axes[0].set_title(subheading, color=FAINT)
    return figure


def _with_legend(figure: Figure, extension: str) -> bytes:
    figure.legends.clear()
    figure.legend(loc="outside lower center", ncols=4)
    return rendered(figure, extension)


def _label(ax: Axes, point: FloatArray, text: str) -> None:
    outline = withStroke(linewidth=2, foreground="w")
    ax.text(
        point[0], point[1], text, ha="center", va="center", size=7, zorder=5, path_effects=[outline]
    )


def _lines(ax: Axes, lines: FloatArray, label: str, **style: Any) -> None:
    """A line of no length, as a transformer's is, shows as a dot."""
    if len(lines):
        ax.add_collection(LineCollection(list(lines), label=label, capstyle="round", **style))


def _marks(ax: Axes, points: FloatArray, label: str, **style: Any) -> None:
    if len(points):
        ax.scatter(points[:, 0], points[:, 1], label=label, zorder=3.5, **style)
