"""The figure of pairwise effect sizes."""

import numpy as np
from matplotlib.figure import Figure

from ensemble.analysis.assessment import COMPARED_METRICS, SystemAnalysis
from ensemble.base.wording import effect
from ensemble.metrics.metric_table import label
from ensemble.reporting.style import INK, Sheet, plain

_CELL_WIDTH, _CELL_HEIGHT = 0.85, 0.21


def effects_figure(system: SystemAnalysis) -> Figure:
    """Draw Cliff's delta for each pair of models and each of the paper's metrics."""
    effects = system.effects()
    pairs = [f"{plain(a)} vs {plain(b)}" for a, b in effects]
    left = 0.25 + 0.068 * max(map(len, pairs))
    across, down = _CELL_WIDTH * len(COMPARED_METRICS), _CELL_HEIGHT * len(pairs)
    width, height = left + across + 0.1, down + 0.85
    figure = Sheet(figsize=(width, height))
    heading = f"{plain(system.name)}: Cliff's delta, positive where the first is larger"
    figure.text(0.1 / width, 1 - 0.08 / height, heading, va="top", size=10)
    ax = figure.add_axes((left / width, 0.1 / height, across / width, down / height))

    deltas = np.array([[delta for delta, _ in cells] for cells in effects.values()], float)
    ax.pcolormesh(deltas, cmap="PuOr_r", vmin=-2, vmax=2, edgecolor="white", linewidth=0.5)
    for row, cells in enumerate(effects.values()):
        for column, cell in enumerate(cells):
            text = effect(*cell).replace("-", "−")
            ax.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=INK)
    titles = [
        label(metric.removeprefix("lcc_")) + ("\n(largest part)" if "lcc_" in metric else "")
        for metric in COMPARED_METRICS
    ]
    ax.set_xticks(np.arange(len(titles)) + 0.5, titles)
    ax.set_yticks(np.arange(len(pairs)) + 0.5, pairs)
    ax.invert_yaxis()
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    return figure
