"""Read Pajek. networkx would merge vertices that share a label, and misread lists of neighbours."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ensemble.base.arguments import MAX_EDGES, MAX_NODES
from ensemble.base.errors import InputError
from ensemble.formats.cells import as_number, is_number
from ensemble.formats.files import error_at, excerpt, read_text, require_few_lines
from ensemble.formats.networks.parsed import ParsedNetwork

_WORD = re.compile(r'"[^"]*"|\S+')
_BESIDE = ("partition", "vector", "permutation", "cluster", "hierarchy")
"""What else a project holds, each with its own *Vertices."""
_COUNT = re.compile(r"[0-9]{1,18}")


@dataclass
class _Section:
    """A line that begins with a star, and the numbered lines of words under it."""

    line: int
    name: str
    arguments: list[str]
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


def read_pajek(path: Path) -> ParsedNetwork:
    """Read a Pajek network, keyed by vertex number."""
    sections, in_network = [], True
    for section in _sections(path):
        if section.name in ("network", *_BESIDE):
            in_network = section.name == "network"
        elif in_network and section.name != "description":
            sections.append(section)
    if not sections or sections[0].name != "vertices":
        raise InputError(f"{path}: not a Pajek network: it must begin with *Vertices")
    network = ParsedNetwork(path)
    _add_vertices(network, sections[0])
    if len(sections) == 1:
        raise InputError(f"{path}: has no *Edges or *Arcs; is it cut short?")
    for section in sections[1:]:
        match section.name:
            case "edges" | "arcs" | "edgeslist" | "arcslist":
                _add_links(network, section)
            case "matrix":
                _add_matrix(network, section)
            case _:
                cause = f"unexpected section {excerpt(section.name)}; save the network alone"
                raise network.error(section.line, cause)
    return network


def _sections(path: Path) -> list[_Section]:
    sections: list[_Section] = []
    require_few_lines(content := read_text(path), path, MAX_NODES + MAX_EDGES)
    for line, text in enumerate(map(str.strip, content.split("\n")), start=1):
        if text.startswith("*"):
            name, *arguments = text[1:].lower().split() or [""]
            sections.append(_Section(line, name, arguments))
        elif text and not text.startswith(("%", "#")):
            if sections:
                sections[-1].rows.append((line, _WORD.findall(text)))
            elif is_number(text.split()[0]):
                raise error_at(path, line, "data before *Vertices; is this a Pajek network?")
    return sections


def _add_vertices(network: ParsedNetwork, section: _Section) -> None:
    if not section.arguments or not _COUNT.fullmatch(section.arguments[0]):
        raise network.error(section.line, "*Vertices must give their number")
    network.add_numbered_nodes(int(section.arguments[0]), section.line)
    for line, (word, *rest) in section.rows:
        number = word.lstrip("0")
        if number not in network.nodes:
            raise network.error(line, f"vertex {excerpt(word)} is not in 1 to {len(network.nodes)}")
        if network.nodes[number]:
            raise network.error(line, f"vertex {number} is declared twice")
        network.nodes[number]["label"] = rest[0].strip('"') if rest else number


def _add_links(network: ParsedNetwork, section: _Section) -> None:
    lists = section.name.endswith("list")
    for line, words in section.rows:
        source, *others = (word.lstrip("0") or "0" for word in words)
        for target in others if lists else others[:1] or [""]:
            network.add_link(source, target, line)


def _add_matrix(network: ParsedNetwork, section: _Section) -> None:
    size = len(network.nodes)
    if len(section.rows) != size:
        raise network.error(section.line, f"the matrix has {len(section.rows)} rows, not {size}")
    for source, (line, words) in enumerate(section.rows, start=1):
        if len(words) != size or not all(map(is_number, words)):
            raise network.error(line, f"a row of the matrix must have {size} numbers")
        for target, word in enumerate(words, start=1):
            if as_number(word):
                network.add_link(str(source), str(target), line)
