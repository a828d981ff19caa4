"""Pictures of each cell's most typical graph."""

import shlex
import textwrap
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ensemble.analysis.study import Analysis
from ensemble.base.errors import InputError, RunError
from ensemble.engine.replay import rebuild
from ensemble.grid.layout import layout
from ensemble.job.study import Cell
from ensemble.kernels import Edges, FloatArray
from ensemble.metrics.conversion import edge_array
from ensemble.reporting.style import FAINT, evenly_spaced, panel_grid, short_label

MAX_SYSTEMS = 6
MAX_MODELS = 12
"""In a study with sweeps."""
MAX_EDGES = 30_000

_SIDE = 2.3  # inches


@dataclass(frozen=True)
class TypicalGraph:
    """A cell's most typical graph, laid out, or the reason why it is not drawn."""

    cell: Cell
    command: str
    drawing: tuple[FloatArray, Edges] | str
    run: int | None = None
    """Given if it is drawn."""


class Gallery:
    def __init__(self, analysis: Analysis) -> None:
        systems = [system for system in analysis.systems if system.models][:MAX_SYSTEMS]
        self.systems = [system.name for system in systems]
        self.models = [
            m for m in analysis.results.study.models if any(m in s.models for s in systems)
        ]
        if analysis.results.study.has_sweeps:
            self.models = evenly_spaced(self.models, MAX_MODELS)
        self.graphs = [
            _typical_graph(analysis, Cell(system.name, model), system.typical_runs.get(model))
            for model in self.models
            for system in systems
        ]
        drawings = [p.drawing for p in self.graphs if not isinstance(p.drawing, str)]
        tops = [int(np.bincount(edges.ravel(), minlength=1).max()) for _, edges in drawings]
        self.top_degree = max([2, *tops])
        self._shades = ScalarMappable(Normalize(1, self.top_degree), "viridis")

    def figure(self) -> Figure:
        """Draw models down and systems across, each above the number of its run."""
        count, columns, side = len(self.graphs), len(self.systems), (_SIDE, _SIDE)
        figure, axes = panel_grid("", count, columns, side, left=0.3, foot=0.8, gap=(0, 0.3))
        for index, (typical, ax) in enumerate(zip(self.graphs, axes, strict=True)):
            self._draw(ax, typical)
            if typical.run is not None:
                caption = {"ha": "center", "va": "top", "size": 7, "color": FAINT}
                ax.text(0.5, -0.01, f"run {typical.run}", caption, transform=ax.transAxes)
            if index < columns:
                ax.set_title(short_label(typical.cell.system))
            if index % columns == 0:
                name = {"rotation": 90, "va": "center", "size": 9}
                ax.text(-0.09, 0.5, short_label(typical.cell.model), name, transform=ax.transAxes)
        height = figure.get_figheight()
        bar = figure.add_axes((0.25, 0.4 / height, 0.5, 0.1 / height))
        ticks = MaxNLocator(integer=True)
        figure.colorbar(self._shades, bar, orientation="horizontal", label="Degree", ticks=ticks)
        return figure

    def _draw(self, ax: Axes, typical: TypicalGraph) -> None:
        ax.set(xticks=[], yticks=[])
        ax.set_axis_off()
        if isinstance(typical.drawing, str):
            ax.text(0.5, 0.5, textwrap.fill(typical.drawing, 30), ha="center", color=FAINT)
            return
        points, edges = typical.drawing
        degrees = np.bincount(edges.ravel(), minlength=len(points))
        scale, crowded = min(1, 7 / len(points) ** 0.5), len(points) > 1000
        # One broken line, and one set of markers for each degree, draw faster than collections.
        x, y = np.insert(points[edges], 2, np.nan, axis=1).reshape(-1, 2).T
        ax.plot(x, y, c=FAINT, lw=0.15 + 0.7 * scale, rasterized=crowded)
        for degree in np.unique(degrees):
            (x, y), colour = points[degrees == degree].T, self._shades.to_rgba(degree)
            size = ((5 + 60 * degree / self.top_degree) * scale**1.5) ** 0.5
            ax.plot(x, y, "o", ms=size, c=colour, mew=0, rasterized=crowded)
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        reach = 0.54 * max(1, np.ptp(points, axis=0).max())
        ax.set(xlim=centre[0] + [-reach, reach], ylim=centre[1] + [-reach, reach])


def _typical_graph(analysis: Analysis, cell: Cell, run: int | None) -> TypicalGraph:
    results = analysis.results
    if run is None:
        return TypicalGraph(cell, "", "No graph")
    words = ["ensemble", "graph", str(results.storage), "--system", cell.system, "--model"]
    command = shlex.join([*words, cell.model, "--run", str(run), "--to", "graph.graphml"])
    if results.study.models[cell.model].is_users:
        return TypicalGraph(cell, command, "Not drawn: a report runs no user's code")
    if results.study.systems[cell.system].edges > MAX_EDGES:
        return TypicalGraph(cell, command, "Too large to draw")
    try:
        graph = rebuild(results, cell, run)
    except (InputError, RunError):
        return TypicalGraph(cell, command, "This release cannot rebuild the graph")
    nodes, edges = edge_array(graph)
    return TypicalGraph(cell, command, (layout(nodes, edges), edges), run)
