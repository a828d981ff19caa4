"""Collect the nodes and links that a file lists, check them, and make the graph."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import networkx as nx

from ensemble.base.arguments import MAX_EDGES, MAX_NODES
from ensemble.base.errors import InputError, counted
from ensemble.formats.cells import as_number, is_number, typed_ids
from ensemble.formats.files import error_at, excerpt
from ensemble.grid.plane import own_position

log = logging.getLogger(__name__)

LINK_MEASURES = ("length", "delay")

# A line number, or words for a format that has no lines.
LineOrLabel = int | str


@dataclass
class ParsedNetwork:
    """A network as its file gives it, with ids still as text."""

    path: Path
    attributes: dict[str, Any] = field(default_factory=dict)
    nodes: dict[str, dict[str, Any]] = field(default_factory=dict)
    links: list[tuple[str, str, LineOrLabel]] = field(default_factory=list)
    link_values: dict[int, Mapping[str, Any]] = field(default_factory=dict)
    """The attributes of the links that have any, by their position in `links`."""

    def error(self, where: LineOrLabel, message: str) -> InputError:
        return error_at(self.path, where, message)

    def add_node(
        self, name: str | None, where: LineOrLabel, attributes: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        """Declare a node, and return its attributes."""
        if not name:
            raise self.error(where, "a node has no id")
        if name in self.nodes:
            raise self.error(where, f"node {excerpt(name)} is declared twice")
        if len(self.nodes) == MAX_NODES:
            raise self.error(where, f"more than the limit of {MAX_NODES:,} nodes")
        return self.nodes.setdefault(name, dict(attributes or {}))

    def add_numbered_nodes(self, count: int, where: LineOrLabel) -> None:
        """Declare the nodes 1 to `count`."""
        if count > MAX_NODES:
            raise self.error(where, f"declares {count:,} nodes, but the limit is {MAX_NODES:,}")
        self.nodes = {str(number): {} for number in range(1, count + 1)}

    def add_link(
        self,
        source: str | None,
        target: str | None,
        where: LineOrLabel,
        attributes: Mapping[str, Any] | None = None,
    ) -> None:
        """Add a link, whose ends may be declared later."""
        if not source or not target:
            raise self.error(where, f"a link has no {'target' if source else 'source'}")
        if len(self.links) == MAX_EDGES:
            raise self.error(where, f"more than the limit of {MAX_EDGES:,} links")
        if attributes is not None:
            self.link_values[len(self.links)] = attributes
        self.links.append((source, target, where))

    def graph(self) -> nx.Graph:
        """Return the simple graph, with a message if that leaves links out."""
        if not self.nodes:
            raise InputError(f"{self.path}: has no nodes")
        names = list(self.nodes)
        keys: Sequence[int | str] = typed_ids(names)
        if len(set(keys)) < len(names):  # 1 and 1.0 are both declared
            keys = names
        key_of: dict[str, int | str] = dict(zip(names, keys, strict=True))
        graph = nx.Graph()
        graph.graph.update(self.attributes)
        placed = (own_position(values) | values for values in self.nodes.values())
        graph.add_nodes_from(zip(keys, placed, strict=True))

        def node(name: str, where: LineOrLabel) -> int | str:
            key = key_of[name] if name in key_of else typed_ids([name])[0]
            if key not in graph:
                raise self.error(where, f"a link ends at {excerpt(name)}, which is not a node")
            return key

        pairs = [(node(source, at), node(target, at)) for source, target, at in self.links]
        links = [(source, target) for source, target in pairs if source != target]
        graph.add_edges_from(links)
        self._keep_measures(graph, pairs)
        merged, dropped = len(links) - graph.number_of_edges(), len(pairs) - len(links)
        if merged or dropped:
            parallel, loops = counted(merged, "parallel link"), counted(dropped, "loop")
            log.warning("%s: merged %s and dropped %s", self.path, parallel, loops)
        return graph

    def _keep_measures(self, graph: nx.Graph, pairs: Sequence[tuple[int | str, int | str]]) -> None:
        """Give links their own length and delay. Of parallel links, the least counts."""
        unread = {}
        for at, values in self.link_values.items():
            own = graph.get_edge_data(*pairs[at], {})
            for key in LINK_MEASURES:
                text = str(values.get(key, "")).strip()
                if is_number(text) and 0 <= as_number(text) < math.inf:
                    own[key] = min(as_number(text), own.get(key, math.inf))
                elif text.lower() not in ("", "none", "nan"):
                    unread[key] = text
        for key, text in unread.items():
            log.warning(
                "%s: left out each %s that is no plain number, such as %s",
                self.path,
                key,
                excerpt(text),
            )


def scalar_attributes(values: Mapping[str, Any], *left_out: str) -> dict[str, Any]:
    """Keep the attributes that are numbers or text, and a position that is given as a list."""
    return own_position(values) | {
        key: value
        for key, value in values.items()
        if isinstance(value, str | int | float) and key not in left_out
    }
