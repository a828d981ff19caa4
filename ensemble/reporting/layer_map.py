"""The picture of a layer over its grid."""

import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ensemble.base.errors import InputError
from ensemble.grid.buses import Grid
from ensemble.reporting.style import Sheet, plain, rendered, styled

_POWER, _CYBER = "#9A9A9A", "#332288"


def layer_picture(layer: nx.Graph, grid: Grid | None, extension: str) -> bytes:
    with styled():
        heading = "{model}, seed {seed}".format(**{"model": "layer", "seed": "-"} | layer.graph)
        return rendered(layer_figure(layer, grid, heading), extension)


def layer_figure(layer: nx.Graph, grid: Grid | None, heading: str) -> Figure:
    """Draw the cyber links between their buses, over the branches."""
    if not all("bus_x" in values and "bus_y" in values for _, values in layer.nodes(data=True)):
        raise InputError("a picture needs a layer on a grid, as build gives")
    place = {bus: (values["bus_x"], values["bus_y"]) for bus, values in layer.nodes(data=True)}
    figure = Sheet(figsize=(7, 7), layout="constrained")
    figure.suptitle(plain(heading, 80), size=11)
    ax = figure.subplots()
    if grid is not None:
        lines = np.array([place[bus] for bus in grid.buses])[grid.branches]
        ax.add_collection(LineCollection(list(lines), colors=_POWER, label="power grid"))
    links = [(place[u], place[v]) for u, v in layer.edges()]
    ax.add_collection(LineCollection(links, colors=_CYBER, label="cyber link"))
    ax.autoscale()
    ax.set_aspect("equal", "datalim")
    ax.set_axis_off()
    figure.legend(loc="outside lower center", ncols=2)
    return figure
