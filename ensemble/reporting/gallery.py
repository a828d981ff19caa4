"""Pictures of each cell's most typical graph."""

import shlex
import textwrap
from dataclasses import dataclass

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ensemble.analysis.assessment import Analysis
from ensemble.base.errors import InputError, RunError
from ensemble.engine.replay import rebuild
from ensemble.grid.layout import layout
from ensemble.job.study import Cell
from ensemble.kernels import Edges, FloatArray
from ensemble.metrics.conversion import edge_array
from ensemble.reporting.style import FAINT, Sheet, plain, thinned

MAX_SYSTEMS = 6
MAX_MODELS = 12
"""In a study with sweeps."""
MAX_EDGES = 30_000

_SIDE = 2.3  # inches


@dataclass(frozen=True)
class Portrait:
    """A cell's most typical graph, laid out, or the reason why it is not drawn."""

    cell: Cell
    command: str
    drawing: tuple[FloatArray, Edges] | str
    graph: nx.Graph | None = None


class Gallery:
    def __init__(self, analysis: Analysis) -> None:
        systems = [system for system in analysis.systems if system.models][:MAX_SYSTEMS]
        self.systems = [system.name for system in systems]
        self.models = [
            m for m in analysis.results.study.models if any(m in s.models for s in systems)
        ]
        if analysis.results.study.has_sweeps:
            self.models = thinned(self.models, MAX_MODELS)
        self.portraits = [
            _portrait(analysis, Cell(system.name, model), system.typical_runs.get(model))
            for model in self.models
            for system in systems
        ]
        drawings = [p.drawing for p in self.portraits if not isinstance(p.drawing, str)]
        tops = [int(np.bincount(edges.ravel(), minlength=1).max()) for _, edges in drawings]
        self.top_degree = max([2, *tops])
        self._shades = ScalarMappable(Normalize(1, self.top_degree), "viridis")

    def figure(self) -> Figure:
        """Draw models down and systems across, each above the command that rebuilds it."""
        line = _SIDE + 0.45
        width, height = 0.3 + _SIDE * len(self.systems), 0.9 + line * len(self.models)
        figure = Sheet(figsize=(width, height))
        for index, portrait in enumerate(self.portraits):
            row, column = divmod(index, len(self.systems))
            x, y = 0.3 + column * _SIDE, height - 0.3 - row * line - _SIDE
            ax = figure.add_axes((x / width, y / height, _SIDE / width, _SIDE / height))
            self._draw(ax, portrait)
            command = textwrap.fill(portrait.command, 56, break_on_hyphens=False, max_lines=4)
            caption = {"va": "top", "size": 4.5, "family": "monospace", "color": FAINT}
            figure.text((x + 0.08) / width, y / height, plain(command, 500), caption)
            if row == 0:
                ax.set_title(plain(portrait.cell.system))
            if column == 0:
                side = {"rotation": 90, "va": "center", "size": 9}
                figure.text(0.1 / width, (y + _SIDE / 2) / height, plain(portrait.cell.model), side)
        bar = figure.add_axes((0.25, 0.4 / height, 0.5, 0.1 / height))
        ticks = MaxNLocator(integer=True)
        figure.colorbar(self._shades, bar, orientation="horizontal", label="Degree", ticks=ticks)
        return figure

    def tile(self, portrait: Portrait) -> Figure:
        figure = Sheet(figsize=(_SIDE, _SIDE))
        self._draw(figure.add_axes((0, 0, 1, 1)), portrait)
        return figure

    def _draw(self, ax: Axes, portrait: Portrait) -> None:
        ax.set_axis_off()
        if isinstance(portrait.drawing, str):
            ax.text(0.5, 0.5, textwrap.fill(portrait.drawing, 30), ha="center", color=FAINT)
            return
        points, edges = portrait.drawing
        degrees = np.bincount(edges.ravel(), minlength=len(points))
        scale, crowded = min(1, 7 / len(points) ** 0.5), len(points) > 1000
        lines = LineCollection(list(points[edges]), colors=FAINT, linewidths=0.15 + 0.7 * scale)
        ax.add_collection(lines)
        order = np.argsort(degrees, kind="stable")  # hubs on top
        sizes = (5 + 60 * degrees[order] / self.top_degree) * scale**1.5
        colours = self._shades.to_rgba(degrees[order])
        dots = ax.scatter(points[order, 0], points[order, 1], sizes, colours, lw=0, zorder=3)
        lines.set_rasterized(crowded)
        dots.set_rasterized(crowded)
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        reach = 0.54 * max(1, np.ptp(points, axis=0).max())
        ax.set(xlim=centre[0] + [-reach, reach], ylim=centre[1] + [-reach, reach])


def _portrait(analysis: Analysis, cell: Cell, run: int | None) -> Portrait:
    results = analysis.results
    if run is None:
        return Portrait(cell, "", "No graph")
    words = ["ensemble", "graph", str(results.storage), "--system", cell.system, "--model"]
    command = shlex.join([*words, cell.model, "--run", str(run), "--to", "graph.graphml"])
    if results.study.models[cell.model].is_users:
        return Portrait(cell, command, "Not drawn: a report runs no user's code")
    if results.study.systems[cell.system].edges > MAX_EDGES:
        return Portrait(cell, command, "Too large to draw")
    try:
        graph = rebuild(results, cell, run)
    except (InputError, RunError):
        return Portrait(cell, command, "This release cannot rebuild the graph")
    nodes, edges = edge_array(graph)
    return Portrait(cell, command, (layout(nodes, edges), edges), graph)
