"""Read GML, including the repeated labels and undeclared parallel links that networkx refuses."""

import html
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ensemble.base.errors import InputError
from ensemble.formats.files import error_at, excerpt, read_text, require_few_items
from ensemble.formats.networks.parsed import ParsedNetwork, scalar_attributes
from ensemble.grid.plane import own_position

# GML's ids are 32-bit integers. A graph with this key keeps its real ids in the labels.
IDS_IN_LABELS = "ids_in_labels"

_TOKEN = re.compile(r'#.*|"[^"]*"|["\[\]\n]|[^\s"\[\]]+')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&(#[0-9]{1,7}|#x[0-9a-fA-F]{1,6}|\w+);")
_DEPTH = 100


class _KeyValue(NamedTuple):
    """A key with its value, which is a token or a list of further pairs."""

    key: str
    value: "str | list[_KeyValue]"
    line: int


def read_gml(path: Path) -> ParsedNetwork:
    """Read the one graph of a GML file."""
    graphs = [pair.value for pair in _parse(path) if pair.key.lower() == "graph"]
    if len(graphs) != 1 or isinstance(graphs[0], str):
        raise InputError(f'{path}: expected one "graph [ ... ]", but found {len(graphs)}')
    attributes = _values(graphs[0])
    network = ParsedNetwork(
        path, scalar_attributes(attributes, "directed", "multigraph", IDS_IN_LABELS)
    )
    labelled = IDS_IN_LABELS in attributes
    for pair in graphs[0]:
        if pair.key.lower() == "node" and isinstance(pair.value, list):
            values = _position(pair.value) | scalar_attributes(_values(pair.value), "id")
            network.add_node(_id(path, pair, "id"), pair.line, values)
        elif pair.key.lower() == "edge" and isinstance(pair.value, list):
            source, target = _id(path, pair, "source"), _id(path, pair, "target")
            network.add_link(source, target, pair.line, _values(pair.value))
    return _keyed_by_label(network) if labelled else network


def _keyed_by_label(network: ParsedNetwork) -> ParsedNetwork:
    labels = {name: str(values.pop("label", "")) for name, values in network.nodes.items()}
    renamed = ParsedNetwork(network.path, network.attributes, link_values=network.link_values)
    for name, values in network.nodes.items():
        renamed.add_node(labels[name], f"node {excerpt(name)}", values)
    for source, target, where in network.links:
        renamed.add_link(labels.get(source), labels.get(target), where)
    return renamed


def _id(path: Path, block: _KeyValue, key: str) -> str | None:
    pairs = [] if isinstance(block.value, str) else block.value
    found = [pair for pair in pairs if pair.key.lower() == key]
    if len(found) > 1:
        raise error_at(path, found[1].line, f"a second {key} in one {block.key}")
    return _text(found[0].value) if found and isinstance(found[0].value, str) else None


def _values(pairs: list[_KeyValue]) -> dict[str, int | float | str]:
    return {key: _value(value) for key, value, _ in pairs if isinstance(value, str)}


def _position(pairs: list[_KeyValue]) -> dict[str, float]:
    """Read the pair that networkx writes as two keys "pos", or a drawing program's x and y."""
    pos = [value.strip('"') for key, value, _ in pairs if key == "pos" and isinstance(value, str)]
    drawn = [value for key, value, _ in pairs if key == "graphics" and isinstance(value, list)]
    return own_position({"pos": pos}) or own_position(_values(drawn[0]) if drawn else {})


def _value(token: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(token)
    return _text(token)


def _text(token: str) -> str:
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"'))


def _tokens(path: Path) -> Iterator[tuple[str, int]]:
    line, text = 1, read_text(path)
    require_few_items(text, path, node=r"node\s*\[", link=r"edge\s*\[")
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == '"':
            raise error_at(path, line, "a quotation mark is left open")
        if token[0] not in "#\n":
            yield token, line
        line += token.count("\n")


def _parse(path: Path) -> list[_KeyValue]:
    top: list[_KeyValue] = []
    open_lists = [(top, 0)]
    tokens = _tokens(path)
    for key, line in tokens:
        if key == "]" and len(open_lists) > 1:
            open_lists.pop()
            continue
        if not _KEY.fullmatch(key):
            raise error_at(path, line, f"expected a GML key, but found {excerpt(key)}")
        token, _ = next(tokens, ("]", line))
        if token == "]":
            raise error_at(path, line, f"{excerpt(key)} has no value; is the file cut short?")
        if token != "[" and key.lower() in ("node", "edge"):
            raise error_at(path, line, f'expected "[" after "{key}"')
        value: str | list[_KeyValue] = [] if token == "[" else token
        open_lists[-1][0].append(_KeyValue(key, value, line))
        if isinstance(value, list):
            open_lists.append((value, line))
        if len(open_lists) > _DEPTH:
            raise error_at(path, line, f"lists are nested more than {_DEPTH} deep")
    if len(open_lists) > 1:
        raise error_at(path, open_lists[-1][1], 'this "[" is never closed; is the file cut short?')
    return top
