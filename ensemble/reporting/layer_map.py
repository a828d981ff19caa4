"""The picture of a layer over its grid."""

import math
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ensemble.base.errors import InputError, counted
from ensemble.base.wording import number
from ensemble.grid.buses import Grid
from ensemble.grid.sites import Sites
from ensemble.kernels import FloatArray
from ensemble.metrics.layer import level_of, link_values, marked_centers
from ensemble.reporting.style import FAINT, INK, NotebookFigure, rendered, short_label, styled

_POWER, _CYBER, _CENTER = "#C4C4C4", "#332288", "#D55E00"
_NODE_MARKS = {
    "site": ("o", 12, _CYBER),
    "other node": ("s", 30, "#44AA99"),
    "site without a node": ("X", 36, FAINT),
}
_WIDTH = 7  # inches


def layer_picture(layer: nx.Graph, grid: Grid | None, extension: str) -> bytes:
    facts = layer.graph
    made = "{model}, seed {seed}".format(**facts) if facts.keys() >= {"model", "seed"} else "Layer"
    with styled():
        return rendered(layer_figure(layer, grid, made), extension)


def layer_figure(layer: nx.Graph, grid: Grid | None, heading: str) -> Figure:
    """Draw the cyber links between their sites, over the branches."""
    if not len(layer) or not all({"bus_x", "bus_y"} <= it.keys() for it in layer.nodes.values()):
        raise InputError("a picture needs a layer on a grid, as build gives")
    place = {str(bus): (it["bus_x"], it["bus_y"]) for bus, it in layer.nodes.items()}
    grid = grid and level_of(layer, grid)
    buses = [str(bus) for bus in grid.buses] if grid else list(place)
    others, missing = place.keys() - buses, [i for i, bus in enumerate(buses) if bus not in place]
    kinds = {"site": [place[bus] for bus in buses if bus in place]}
    kinds["other node"] = [place[node] for node in sorted(others)]
    if grid and missing:
        kinds["site without a node"] = list(Sites(grid).points[missing])
        place |= dict(zip((buses[i] for i in missing), kinds["site without a node"], strict=True))
    points, unit = np.array(list(place.values()), float), layer.graph.get("unit", "")
    links = np.array([(place[str(u)], place[str(v)]) for u, v in layer.edges()]).reshape(-1, 2, 2)
    across, up = extent = np.ptp(points, axis=0) + 0.05 * (np.ptp(points, axis=0).max() or 1)
    weight = min(1.0, max(0.25, 15 / len(points) ** 0.5))  # of all marks, so that many stay apart

    figure = NotebookFigure(
        figsize=(_WIDTH, _WIDTH * min(max(up / across, 0.4), 1.25) + 1), layout="constrained"
    )
    lengths = link_values(layer, "length")
    if lengths is None or np.isnan(lengths).any():
        lengths = np.linalg.norm(links[:, 0] - links[:, 1], axis=1)
    length = number(float(lengths.sum()))
    facts = (
        f"{counted(len(kinds['site']), 'site')} and {counted(len(links), 'link')}, {length} {unit}"
    )
    figure.suptitle(short_label(heading, 80), size=11)
    ax = figure.subplots()
    ax.set_title(short_label(f"{facts.strip()} in all", 100), color=FAINT)
    if grid is not None and len(grid.branches):
        lines = list(np.array([place[bus] for bus in buses])[grid.branches])
        ax.add_collection(LineCollection(lines, color=_POWER, lw=3.2 * weight, label="power line"))
    ax.add_collection(
        LineCollection(list(links), color=_CYBER, lw=1.1 * weight, label="cyber link")
    )
    for kind, (marker, size, colour) in _NODE_MARKS.items():
        if kinds.get(kind):
            x, y = np.transpose(kinds[kind])
            ax.scatter(x, y, size * weight**2, colour, marker=marker, lw=0, zorder=3, label=kind)
    if centers := [place[str(center)] for center in marked_centers(layer)]:
        star: dict[str, Any] = {"marker": "*", "s": 230, "color": _CENTER, "edgecolors": "white"}
        ax.scatter(*np.array(centers).T, **star, lw=0.7, zorder=4, label="control center")
    _scale_bar(ax, points.min(axis=0) - (0, 0.04 * extent.max()), extent.max(), unit)
    ax.set_aspect("equal", "datalim")
    ax.margins(0.02)
    ax.set_axis_off()
    figure.legend(loc="outside lower center", ncols=6)
    return figure


def _scale_bar(ax: Axes, corner: FloatArray, extent: float, unit: str) -> None:
    """Draw a round length of up to a quarter of the map's."""
    power = 10 ** math.floor(math.log10(extent / 4))
    length = power * max(step for step in (1, 2, 5) if step == 1 or step * power <= extent / 4)
    x, y = corner
    ax.plot([x, x + length], [y, y], color=INK, lw=1.2, marker="|")
    words = short_label(f"{length:,g} {unit.removesuffix('s') if length == 1 else unit}")
    ax.annotate(words, (x + length, y), (5, 0), textcoords="offset points", va="center")
