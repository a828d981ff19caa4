"""Read Graphviz's DOT, and Cytoscape's SIF.

networkx would leave out what stands in subgraphs, and take a node's ports for other nodes.
"""

import re
from itertools import pairwise, product
from pathlib import Path
from typing import NoReturn

from ensemble.base.arguments import MAX_EDGES
from ensemble.formats.files import excerpt, read_text, require_at_most, require_few_lines
from ensemble.formats.networks.parsed import ParsedNetwork

_TOKEN = re.compile(
    r"""(?P<blank>\s+|//.*|^\#.*|/\*(?s:.*?)(?:\*/|\Z))
    | "(?:[^"\\]|\\(?s:.))*+" | <(?:[^<>]|<[^<>]*+>)*+> | -- | -> | -?[\w.]+ | .""",
    re.MULTILINE | re.VERBOSE,
)
_DEPTH = 50


def read_dot(path: Path) -> ParsedNetwork:
    text = read_text(path)
    require_at_most(MAX_EDGES, max(text.count("--"), text.count("->")), "links", path)
    return _Parser(text, ParsedNetwork(path)).graph()


class _Parser:
    def __init__(self, text: str, network: ParsedNetwork) -> None:
        self.network, self.line = network, 1
        self.matches, self.token = _TOKEN.finditer(text), ""
        self.take()

    def take(self) -> str:
        """Return the current token, and move on. At the end it is empty."""
        taken, self.token = self.token, ""
        for match in self.matches:
            self.line += match[0].count("\n")
            if not match["blank"]:
                self.token = match[0]
                break
        return taken

    def skip(self, *words: str) -> bool:
        return self.token.lower() in words and bool(self.take())

    def refuse(self, wanted: str) -> NoReturn:
        found = excerpt(self.token) if self.token else "the end; is the file cut short?"
        raise self.network.error(self.line, f"expected {wanted}, but found {found}")

    def name(self) -> str:
        if not re.match(r'-?[\w.]|["<](?s:.)', self.token):
            self.refuse("a name")
        parts = [self.take()]
        while self.skip("+"):
            parts.append(self.take())
        text = "".join(part[1:-1] if part[:1] in '"<' else part for part in parts)
        return text.replace("\\\n", "").replace('\\"', '"')

    def graph(self) -> ParsedNetwork:
        self.skip("strict")
        if not self.skip("graph", "digraph"):
            self.refuse('"graph" or "digraph"')
        self.block(0)
        if self.token:
            self.refuse("one graph alone")
        return self.network

    def block(self, depth: int) -> list[str]:
        """Read statements in braces, and return the nodes that they name."""
        if self.token != "{":
            self.name()
        if not self.skip("{") or depth > _DEPTH:
            self.refuse(f'"{{", nested at most {_DEPTH} deep')
        named: dict[str, None] = {}
        while not self.skip("}"):
            if self.skip("graph", "node", "edge"):
                self.attributes()
            elif not self.skip(";", ","):
                named |= dict.fromkeys(self.statement(depth))
        return list(named)

    def statement(self, depth: int) -> list[str]:
        groups: list[list[str]] = []
        while not groups or self.skip("--", "->"):
            if self.skip("subgraph") or self.token == "{":
                groups.append(self.block(depth + 1))
                continue
            groups.append([self.name()])
            if self.skip("="):
                self.name()
                return []
            while (mark := self.token) in (":", ","):
                self.take()
                groups[-1] += [self.name()][: mark == ","]  # after a colon comes a port
            for name in groups[-1]:
                if name not in self.network.nodes:
                    self.network.add_node(name, self.line)
        values = self.attributes()
        for name in groups[0] if len(groups) == 1 else ():
            self.network.nodes[name] |= values
        for sources, targets in pairwise(groups):
            if len(sources) * len(targets) > MAX_EDGES:
                raise self.network.error(self.line, f"more than the limit of {MAX_EDGES:,} links")
            for source, target in product(sources, targets):
                self.network.add_link(source, target, self.line, values)
        return [name for group in groups for name in group]

    def attributes(self) -> dict[str, str]:
        values = {}
        while self.skip("["):
            while not self.skip("]"):
                key = self.name()
                values[key] = self.name() if self.skip("=") else "true"
                self.skip(";", ",")
        return values


def read_sif(path: Path) -> ParsedNetwork:
    """Read lines of a node, a kind of link, and its neighbours. Any tabs part these."""
    text, network = read_text(path), ParsedNetwork(path)
    require_few_lines(text, path, MAX_EDGES)
    separator = "\t" if "\t" in text else None
    for line, content in enumerate(text.split("\n"), start=1):
        words = [word.strip() for word in content.split(separator) if word.strip()]
        if len(words) == 2:
            raise network.error(line, "expected a node, a kind of link, and other nodes")
        for name in words[:1] + words[2:]:
            if name not in network.nodes:
                network.add_node(name, line)
        for target in words[2:]:
            network.add_link(words[0], target, line)
    return network
