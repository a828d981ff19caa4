"""Read GraphML, GEXF, and SNDlib's networks in XML or in its own text."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn
from xml.etree.ElementTree import Element, ParseError
from xml.parsers import expat

from defusedxml import DefusedXmlException, ElementTree

from ensemble.base.errors import InputError
from ensemble.formats.files import decode, error_at, excerpt, read_bytes, require_few_items
from ensemble.formats.networks.parsed import ParsedNetwork
from ensemble.grid.plane import own_position

_DECLARED = re.compile(
    rb"\s*<\?xml[^>]{0,100}encoding=[\"']((?:iso|windows|cp|shift|euc|gb)[\w-]+)"
)
_TYPES: dict[str, Callable[[str], Any]] = {
    "int": int,
    "integer": int,
    "long": int,
    "float": float,
    "double": float,
    "boolean": lambda text: text.strip().lower() in ("true", "1"),
}


def read_graphml(path: Path) -> ParsedNetwork:
    """Read the one graph of a GraphML file, with the graphs nested in it flattened."""
    text = _xml_text(path)
    content = text.lstrip()
    reader = _GraphmlReader(path, skipped=text.count("\n", 0, len(text) - len(content)))
    try:
        reader.parser.Parse(content, True)
    except expat.ExpatError as error:
        cause = f"not valid XML ({expat.ErrorString(error.code)}); is the file cut short?"
        raise error_at(path, error.lineno + reader.skipped, cause) from None
    linked = {end for link in reader.network.links for end in link[:2]}
    for group in reader.groups - linked:  # it only groups the nodes in it
        del reader.network.nodes[group]
    return reader.network


def _xml_text(path: Path) -> str:
    """Return the text of an XML file that does not list too many nodes or edges."""
    data = read_bytes(path)
    if declared := _DECLARED.match(data[:200].lower()):
        with suppress(LookupError, UnicodeError):
            data = data.decode(declared[1].decode()).encode()
    text = decode(data, path)
    require_few_items(text, path, node=r"<node[\s>]", link=r"<edge[\s>]")
    return text


def _typed_value(kind: str, text: str) -> Any:
    """Return a value in the type that the file declares, if it is one."""
    with suppress(ValueError):
        return _TYPES.get(kind, str)(text)
    return text


class _GraphmlReader:
    """Handlers for the parser's events."""

    def __init__(self, path: Path, skipped: int) -> None:
        self.network = ParsedNetwork(path)
        self.skipped = skipped
        self.graphs = 0
        self.groups: set[str] = set()
        self.keys: dict[str, dict[str, str]] = {}
        # For each open element: its tag, its XML attributes, and where its data goes.
        self.open: list[tuple[str, dict[str, str], dict[str, Any]]] = [("", {}, {})]
        self.text: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.text.append
        self.parser.StartDoctypeDeclHandler = self.doctype

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.skipped

    def refuse(self, message: str) -> NoReturn:
        raise self.network.error(self.line, message)

    def doctype(self, name: str, system: str | None, public: str | None, inline: bool) -> None:
        if inline:
            self.refuse("XML entities and other inline definitions are not allowed")

    def start(self, name: str, fields: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        values: dict[str, Any] = {}
        match self.open[-1][0], tag:
            case "", root if root != "graphml":
                self.refuse(f"not GraphML: it begins with <{root[:40]}>")
            case "graphml", "key":
                self.keys[fields.get("id", "")] = fields
            case "graphml", "graph":
                self.graphs += 1
                if self.graphs > 1:
                    self.refuse("a second graph; keep one in a file")
                values = self.network.attributes
            case "graph", "node":
                if self.open[-2][0] == "node" and self.open[-3][0] == "graph":
                    self.groups.add(self.open[-2][1].get("id", "").strip())
                values = self.network.add_node(fields.get("id", "").strip(), self.line)
            case "graph", "edge":
                source, target = (fields.get(end, "").strip() for end in ("source", "target"))
                self.network.add_link(source, target, self.line, values)
            case "graph", "hyperedge":
                self.refuse("hyperedges are not supported")
            case "graphml" | "node" | "edge", "node" | "edge":
                self.refuse(f"<{tag}> must stand directly in a <graph>")
        self.open.append((tag, fields, values))
        self.text.clear()

    def end(self, name: str) -> None:
        tag, fields, _ = self.open.pop()
        key = self.keys.get(fields.get("key", ""), {})
        if tag == "data" and "attr.name" in key:
            self.open[-1][2][key["attr.name"]] = _typed_value(
                key.get("attr.type", ""), "".join(self.text)
            )


def _xml_root(text: str, path: Path, tag: str) -> Element:
    try:
        root: Element = ElementTree.fromstring(text.lstrip())
    except ParseError as error:
        raise error_at(path, error.position[0], "not valid XML; is the file cut short?") from None
    except (DefusedXmlException, LookupError, ValueError):
        raise InputError(
            f"{path}: XML entities and other inline definitions are not allowed"
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != tag:
        raise InputError(f"{path}: begins with <{root.tag[:40]}>, and not with <{tag}>")
    return root


def read_gexf(path: Path) -> ParsedNetwork:
    """Read every node and edge, whatever its time or its place in a hierarchy."""
    root, network = _xml_root(_xml_text(path), path, "gexf"), ParsedNetwork(path)
    keys = {
        (group.get("class"), key.get("id")): key
        for group in root.iter("attributes")
        for key in group.iterfind("attribute")
    }

    def attributes(element: Element) -> dict[str, Any]:
        return {
            key.get("title", ""): _typed_value(key.get("type", ""), value.get("value", ""))
            for value in element.iterfind("attvalues/attvalue")
            if (key := keys.get((element.tag, value.get("for", value.get("id"))))) is not None
        }

    for number, node in enumerate(root.iter("node"), start=1):
        values = network.add_node(node.get("id", "").strip(), f"node {number}")
        values |= {"label": node.attrib["label"]} if "label" in node.attrib else {}
        for position in node.iterfind("position"):
            values |= own_position(position.attrib)
        values |= attributes(node)
    for number, edge in enumerate(root.iter("edge"), start=1):
        source, target = (edge.get(end, "").strip() for end in ("source", "target"))
        network.add_link(source, target, f"edge {number}", attributes(edge))
    return network


def read_sndlib(path: Path) -> ParsedNetwork:
    """Read the nodes and the links. Demands are no links."""
    text, network = _xml_text(path), ParsedNetwork(path)
    if not text.lstrip().startswith("<"):
        return _read_sndlib_text(text, network)
    root = _xml_root(text, path, "network")
    degrees = root.find("networkStructure/nodes[@coordinatesType='geographical']") is not None
    for number, node in enumerate(root.iterfind("networkStructure/nodes/node"), start=1):
        values = [node.findtext(f"coordinates/{axis}") for axis in "xy"]
        position = dict(zip(("lon", "lat") if degrees else "xy", values, strict=True))
        network.add_node(node.get("id"), f"node {number}", own_position(position))
    for number, link in enumerate(root.iterfind("networkStructure/links/link"), start=1):
        source, target = (link.findtext(end, "").strip() for end in ("source", "target"))
        network.add_link(source, target, f"link {number}")
    return network


def _read_sndlib_text(text: str, network: ParsedNetwork) -> ParsedNetwork:
    """This form does not say whether coordinates are degrees, so they are x and y."""
    section, closed = "", set()
    for line, content in enumerate(text.split("\n"), start=1):
        words = re.findall(r"[()]|[^\s()]+", content.partition("#")[0])
        match section, words:
            case "", [name, "("]:
                section = name
            case _, [")"]:
                closed.add(section)
                section = ""
            case ("NODES", [name]) | ("NODES", [name, "(", _, _, ")"]):
                network.add_node(name, line, own_position({"pos": words[2:4]}))
            case "LINKS", [_, "(", source, target, ")", *_]:
                network.add_link(source, target, line)
            case "NODES" | "LINKS", [_, *_]:
                raise network.error(line, f"{excerpt(content.strip())} is no entry of {section}")
    if not closed >= {"NODES", "LINKS"}:
        raise InputError(f"{network.path}: lacks whole lists of NODES and LINKS; is it cut short?")
    return network
