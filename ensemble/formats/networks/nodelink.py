"""Read the JSON of networkx, d3, graphology and Cytoscape, and GeoJSON whose lines name points."""

from pathlib import Path
from typing import Any

from ensemble.base.arguments import MAX_NODES
from ensemble.base.errors import InputError
from ensemble.formats.cells import is_number
from ensemble.formats.files import parse_json, read_text, require_at_most
from ensemble.formats.networks.parsed import ParsedNetwork, scalar_attributes
from ensemble.grid.plane import own_position

JsonObject = dict[str, Any]

_ID = ("id", "name", "label")
_ENDS = (("source", "from"), ("target", "to"))


def read_json(path: Path) -> ParsedNetwork:
    """Read the network of a JSON file."""
    document = parse_json(read_text(path), path)
    if not isinstance(document, dict):
        raise InputError(f'{path}: expected an object with "nodes" and "links" or "edges"')
    attributes = _get(document, "graph")
    network = ParsedNetwork(
        path, scalar_attributes(attributes) if isinstance(attributes, dict) else {}
    )
    geographic = document.get("type") == "FeatureCollection"
    nodes, links = _features(path, document) if geographic else _nodes_and_links(path, document)

    names = [_text(_get(node, *_ID)) for node in nodes]
    ends = [[_end(link, keys) for keys in _ENDS] for link in links]
    by_position = _refer_by_position(nodes, names, ends)
    if by_position and (None in names or len(set(names)) < len(names)) and not _have_ids(nodes):
        names = [str(position) for position in range(len(nodes))]
    for number, (name, node) in enumerate(zip(names, nodes, strict=True), start=1):
        network.add_node(name, f"node {number}", scalar_attributes(node, "id"))
    for number, (pair, link) in enumerate(zip(ends, links, strict=True), start=1):
        where = f"link {number}"
        if by_position and not all(0 <= end < len(names) for end in pair):
            raise network.error(where, f"its ends must be positions from 0 to {len(names) - 1}")
        source, target = (names[end] if by_position else _text(end) for end in pair)
        network.add_link(source, target, where, link if isinstance(link, dict) else None)
    return network


def _get(members: JsonObject, *keys: str) -> Any:
    """Return the value of the first key that is present, in any letter case."""
    folded = {key.strip().lower(): value for key, value in members.items()} | members
    return next((folded[key] for key in keys if key in folded), None)


def _nodes_and_links(path: Path, document: JsonObject) -> tuple[list[JsonObject], list[JsonObject]]:
    elements = document.get("elements", document)
    if isinstance(elements, list):
        items = list(map(_flattened, elements))
        is_link = [isinstance(item, dict) and "source" in item for item in items]
        return _nodes_and_links(
            path,
            {
                key: [i for i, link in zip(items, is_link, strict=True) if link is (key == "links")]
                for key in ("nodes", "links")
            },
        )
    if isinstance(elements, dict) and elements is not document:
        document = {"edges": []} | elements
    nodes, links, edges = (_get(document, key) for key in ("nodes", "links", "edges"))
    if links and edges and links != edges:
        raise InputError(f'{path}: has both "links" and "edges"; keep one')
    links = edges if links is None else links or edges or []
    if not isinstance(nodes, list) or not isinstance(links, list):
        raise InputError(f'{path}: expected the lists "nodes" and "links" or "edges"')
    require_at_most(MAX_NODES, len(nodes), "nodes", path)
    nodes, links = list(map(_flattened, nodes)), list(map(_flattened, links))
    return [node if isinstance(node, dict) else {"id": node} for node in nodes], [
        dict(zip(("source", "target"), link, strict=False)) if isinstance(link, list) else link
        for link in links
    ]


def _flattened(item: Any) -> Any:
    """Bring up what graphology keeps in "attributes", and Cytoscape in "data" and "position"."""
    if not isinstance(item, dict):
        return item
    if "key" in item and "id" not in item and item.keys() <= {"key", "attributes"}:
        item = item | {"id": item["key"]}
    inner = [
        item[key] for key in ("position", "attributes", "data") if isinstance(item.get(key), dict)
    ]
    return {key: value for part in (*inner, item) for key, value in part.items()}


def _features(path: Path, document: JsonObject) -> tuple[list[JsonObject], list[JsonObject]]:
    """Return the properties of the points and of the lines."""
    nodes: list[JsonObject] = []
    links: list[JsonObject] = []
    features = document.get("features")
    for number, feature in enumerate(features if isinstance(features, list) else [], start=1):
        match feature:
            case {"geometry": {"type": "Point"}, "properties": dict(properties)}:
                point = own_position({"pos": feature["geometry"].get("coordinates")})
                own = dict(zip(("lon", "lat"), point.values(), strict=False))
                nodes.append(own | ({"id": feature["id"]} if "id" in feature else {}) | properties)
            case {"geometry": {"type": "LineString" | "MultiLineString"}, "properties": dict()}:
                links.append(feature["properties"])
            case _:
                raise InputError(f"{path}: feature {number}: not a point or line with properties")
    return nodes, links


def _end(link: Any, keys: tuple[str, ...]) -> Any:
    end = _get(link, *keys) if isinstance(link, dict) else None
    # d3 replaces the ends by the nodes themselves.
    return _text(_get(end, *_ID)) if isinstance(end, dict) else end


def _text(value: Any) -> str | None:
    if value is None or isinstance(value, bool | dict):
        return None
    return str(value).strip()


def _have_ids(nodes: list[JsonObject]) -> bool:
    return any(_get(node, "id") is not None for node in nodes)


def _refer_by_position(
    nodes: list[JsonObject], names: list[str | None], ends: list[list[Any]]
) -> bool:
    """Say whether the links count places in the list of nodes, as d3's do."""
    if not all(type(end) is int for pair in ends for end in pair):
        return False
    numeric = [name is not None and is_number(name) for name in names]
    return not (any(numeric) if _have_ids(nodes) else all(numeric))
