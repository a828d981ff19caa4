"""A user's own layer as a model, which gives the same graph in every run."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from ensemble.base.errors import InputError
from ensemble.grid.plane import bus_position, own_position
from ensemble.grid.sites import Sites
from ensemble.metrics.conversion import require_undirected
from ensemble.metrics.layer import Layer, link_values, marked, require_distinct_ids
from ensemble.models.generated import Generated
from ensemble.models.model_table import Model

Content = Mapping[str, Any]


def layer_content(graph: nx.Graph) -> Content:
    """Return all of a graph that rows depend on, in types that JSON keeps and in a fixed order."""
    require_undirected(graph)
    if not graph.number_of_edges():
        raise InputError("the layer has no links")
    require_distinct_ids(graph)
    nodes: dict[str, dict[str, Any]] = {}
    for node, attributes in graph.nodes(data=True):
        on_grid = {f"bus_{key}": value for key, value in bus_position(attributes).items()}
        nodes[str(node)] = on_grid or own_position(attributes)
    for key in ("center", "battery"):
        for node in marked(graph, key):
            nodes[str(node)][key] = True
    links: list[list[Any]] = [[*sorted([str(u), str(v)]), {}] for u, v in graph.edges()]
    for key in ("length", "delay"):
        if (values := link_values(graph, key)) is not None:
            for link in np.flatnonzero(~np.isnan(values)):
                links[link][2][key] = float(values[link])
    unit = {"unit": str(graph.graph["unit"])} if "unit" in graph.graph else {}
    return {"nodes": dict(sorted(nodes.items())), "links": sorted(links, key=str), **unit}


def layer_change(old: Content, new: Content) -> str | None:
    """Name a node or a link in which two contents differ."""
    if old == new:
        return None
    for node in old["nodes"] | new["nodes"]:
        if old["nodes"].get(node) != new["nodes"].get(node):
            return f"node {node}"
    for link in old["links"] + new["links"]:
        if link not in old["links"] or link not in new["links"]:
            return f"link {link[0]}–{link[1]}"
    return "its unit or a parallel link"


def _on_sites(sites: Sites, content: Content) -> Layer:
    graph = nx.MultiGraph(unit=content.get("unit"))
    graph.add_nodes_from(content["nodes"].items())
    graph.add_edges_from(content["links"])
    return Layer.from_graph(graph, sites)


def _check_on_sites(sites: Sites, *, layer: Content, source: object = None) -> dict[str, Any]:
    _on_sites(sites, layer).check_against_sites()
    return {"layer": layer}


def _generate(sites: Sites, *, layer: Content) -> Generated:
    placed = _on_sites(sites, layer)
    return Generated((np.cumsum(placed.present) - 1)[placed.links], layer=placed)


OWN_LAYER = Model(
    "layer",
    "is your own layer",
    _generate,
    needs=("sites",),
    options=("layer", "source"),
    resolve_options=_check_on_sites,
    simple=None,
    connected=False,
    on_sites=True,
    is_layer=True,
)
