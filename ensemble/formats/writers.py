"""Write a graph in the format that a file's extension names."""

import csv
import io
import json
import logging
import math
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ensemble import __version__
from ensemble.base.errors import InputError, counted, prefixed
from ensemble.formats.cells import escape_formula
from ensemble.formats.files import excerpt, replace_file
from ensemble.formats.networks.gml import IDS_IN_LABELS
from ensemble.formats.networks.link_tables import MARKS_KEY, METADATA_KEY
from ensemble.formats.simulators import NS3_DRIVER, inet, mininet, ns3_driver

log = logging.getLogger(__name__)

_UNWRITABLE = re.compile(r"^$|^\s|\s$|[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def write_graph(graph: nx.Graph, path: Path) -> None:
    """Write `graph`, with its attributes and the package's version where the format has room."""
    extension = path.suffix.lower()
    with prefixed(str(path)):
        data = _ENCODERS[extension](_plain_graph(graph))
    replace_file(path, data)
    if extension == ".inet" and not (driver := path.with_name(NS3_DRIVER)).exists():
        replace_file(driver, ns3_driver())
        log.info("%s loads it into ns-3.", driver)
    if extension in (".csv", ".parquet", ".inet") and (isolated := nx.number_of_isolates(graph)):
        left_out = counted(isolated, "isolated node")
        log.warning("%s: left out %s, which an edge list cannot hold", path, left_out)
    for mark, nodes in _marked_nodes(graph).items() if extension == ".csv" else ():
        log.warning(
            "%s: a CSV file cannot say that %s is true at %s; .parquet and .graphml can",
            path, mark, excerpt(", ".join(map(str, nodes))),
        )  # fmt: skip


def _marked_nodes(graph: nx.Graph) -> dict[str, list[Any]]:
    """Return the nodes that are centers, and those that have a battery, if there are any."""
    marked = {
        mark: [node for node, value in graph.nodes(data=mark) if value in (True, "true", "True")]
        for mark in ("center", "battery")
    }
    return {mark: nodes for mark, nodes in marked.items() if nodes}


def _plain_graph(graph: nx.Graph) -> nx.Graph:
    """Copy a graph with only Python's own numbers and text in it, and ids of one kind."""
    whole = all(isinstance(node, int | np.integer) for node in graph)
    names = {node: int(node) if whole else str(node) for node in graph}
    for name in names.values():
        if _UNWRITABLE.search(str(name)):
            raise InputError(f"id {excerpt(name)} has a control character or a space at its end")
    if len(set(names.values())) < len(names):
        raise InputError("two nodes have ids that would be written alike")
    plain = nx.MultiGraph() if graph.is_multigraph() else nx.Graph()
    plain.graph.update(_plain(graph.graph), version=__version__)
    plain.add_nodes_from((names[node], _plain(values)) for node, values in graph.nodes(data=True))
    plain.add_edges_from((names[u], names[v], _plain(it)) for u, v, it in graph.edges(data=True))
    return plain


def _plain(values: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out what is undefined, and spread a mapping over keys such as ``lengths_before``."""
    plain: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            plain |= {f"{key}_{inner}": item for inner, item in _plain(value).items()}
            continue
        item = value.item() if isinstance(value, np.generic) else value
        if item is not None and not (isinstance(item, float) and not math.isfinite(item)):
            plain[key] = item if isinstance(item, str | int | float) else str(item)
    return plain


def _graphml(graph: nx.Graph) -> bytes:
    buffer = io.BytesIO()
    nx.write_graphml_xml(graph, buffer)
    return buffer.getvalue()


def _gexf(graph: nx.Graph) -> bytes:
    """GEXF has no room for the graph's own attributes, and a place of its own for positions."""
    graph.graph.clear()
    for values in graph.nodes.values():
        if "bus_x" in values and "bus_y" in values:
            values["viz"] = {"position": {"x": values["bus_x"], "y": values["bus_y"], "z": 0.0}}
    nx.write_gexf(graph, buffer := io.BytesIO())
    return re.sub(rb' lastmodifieddate="[^"]*"', b"", buffer.getvalue(), count=1)


def _gml(graph: nx.Graph) -> bytes:
    """Keep the ids as GML's ids where they fit. networkx would number the nodes anew."""
    fit = all(isinstance(node, int) and abs(node) < 2**31 for node in graph)
    number = {node: node if fit else position for position, node in enumerate(graph)}
    flags = {"multigraph": graph.is_multigraph(), IDS_IN_LABELS: not fit}
    entries: list[tuple[str, Any]] = [(flag, 1) for flag, is_set in flags.items() if is_set]
    entries += graph.graph.items()
    for node, values in graph.nodes(data=True):
        own = {"id": number[node], "label": node}
        entries.append(("node", list((own | values | own).items())))
    for u, v, values in graph.edges(data=True):
        own = {"source": number[u], "target": number[v]}
        entries.append(("edge", list((own | values | own).items())))
    return "".join(_gml_lines([("graph", entries)], "")).encode("ascii")


def _gml_lines(entries: list[tuple[str, Any]], indent: str) -> Iterator[str]:
    for key, value in entries:
        if isinstance(value, list):
            yield f"{indent}{key} [\n"
            yield from _gml_lines(value, indent + "  ")
            yield f"{indent}]\n"
        elif isinstance(value, str):
            escaped = re.sub(r'[^ -~]|[&"]', lambda char: f"&#{ord(char[0])};", value)
            yield f'{indent}{key} "{escaped}"\n'
        elif isinstance(value, float):
            yield f"{indent}{key} {np.format_float_positional(value, trim='0')}\n"
        else:
            yield f"{indent}{key} {int(value)}\n"


def _node_link(graph: nx.Graph) -> bytes:
    return _json(nx.node_link_data(graph, edges="edges"))


def _geojson(graph: nx.Graph) -> bytes:
    nodes = graph.nodes(data=True)
    if not all("bus_lon" in values and "bus_lat" in values for _, values in nodes):
        raise InputError("GeoJSON needs a grid with latitudes and longitudes; try .graphml")
    place = {node: [values["bus_lon"], values["bus_lat"]] for node, values in nodes}

    def feature(kind: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    points = [feature("Point", place[node], values | {"id": node}) for node, values in nodes]
    lines = [
        feature(*_line_geometry(place[u], place[v]), values | {"source": u, "target": v})
        for u, v, values in graph.edges(data=True)
    ]
    return _json({"type": "FeatureCollection", "graph": graph.graph, "features": points + lines})


def _line_geometry(start: list[float], end: list[float]) -> tuple[str, list[Any]]:
    """Go the short way round, and cut a line that crosses the date line, as RFC 7946 asks.

    >>> _line_geometry([170.0, 0.0], [-170.0, 10.0])
    ('MultiLineString', [[[170.0, 0.0], [180.0, 5.0]], [[-180.0, 5.0], [-170.0, 10.0]]])
    """
    if abs(end[0] - start[0]) <= 180:
        return "LineString", [start, end]
    edge = math.copysign(180, start[0])
    before, after = abs(edge - start[0]), abs(edge + end[0])
    latitude = start[1] + (end[1] - start[1]) * before / (before + after or 1)
    return "MultiLineString", [[start, [edge, latitude]], [[-edge, latitude], end]]


def _json(document: Mapping[str, Any]) -> bytes:
    return f"{json.dumps(document, indent=1)}\n".encode()


def _csv(graph: nx.Graph) -> bytes:
    buffer = io.StringIO()
    buffer.write("source,target\n")
    # Quoted, an id is taken neither for a comment nor, where semicolons separate, for two cells.
    writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    for edge in graph.edges():
        if edge == ("source", "target"):  # would pass for the header again
            edge = edge[::-1]
        writer.writerow(escape_formula(end) if isinstance(end, str) else end for end in edge)
    return buffer.getvalue().encode()


def _parquet(graph: nx.Graph) -> bytes:
    whole = all(isinstance(node, int) and abs(node) < 2**63 for node in graph)
    kind, convert = (pa.int64(), int) if whole else (pa.string(), str)
    columns = {
        name: pa.array([convert(edge[side]) for edge in graph.edges()], kind)
        for side, name in enumerate(("source", "target"))
    }
    buffer = io.BytesIO()
    metadata = {METADATA_KEY: json.dumps(graph.graph), MARKS_KEY: json.dumps(_marked_nodes(graph))}
    pq.write_table(pa.table(columns, metadata=metadata), buffer)
    return buffer.getvalue()


_ENCODERS: dict[str, Callable[[nx.Graph], bytes]] = {
    ".graphml": _graphml,
    ".gml": _gml,
    ".json": _node_link,
    ".csv": _csv,
    ".parquet": _parquet,
    ".geojson": _geojson,
    ".gexf": _gexf,
    ".inet": inet,
    ".py": mininet,
}
GRAPH_EXTENSIONS = tuple(_ENCODERS)
