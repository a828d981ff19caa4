"""Read GraphML. networkx would invent undeclared nodes, merge repeated ones and expand entities."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn
from xml.parsers import expat

from ensemble.formats.files import decode, error_at, read_bytes, require_few_items
from ensemble.formats.networks.listing import Listing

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


def read_graphml(path: Path) -> Listing:
    """List the one graph of a GraphML file, with the graphs nested in it flattened."""
    text = xml_text(path)
    content = text.lstrip()
    reader = _Reader(path, skipped=text.count("\n", 0, len(text) - len(content)))
    try:
        reader.parser.Parse(content, True)
    except expat.ExpatError as error:
        cause = f"not valid XML ({expat.ErrorString(error.code)}); is the file cut short?"
        raise error_at(path, error.lineno + reader.skipped, cause) from None
    linked = {end for link in reader.listing.links for end in link[:2]}
    for box in reader.boxes - linked:  # it only groups the nodes in it
        del reader.listing.nodes[box]
    return reader.listing


def xml_text(path: Path) -> str:
    """Return the text of an XML file that does not list too many nodes or edges."""
    data = read_bytes(path)
    if declared := _DECLARED.match(data[:200].lower()):
        with suppress(LookupError, UnicodeError):
            data = data.decode(declared[1].decode()).encode()
    text = decode(data, path)
    require_few_items(text, path, node=r"<node[\s>]", link=r"<edge[\s>]")
    return text


def typed(kind: str, text: str) -> Any:
    """Return a value in the type that the file declares, if it is one."""
    with suppress(ValueError):
        return _TYPES.get(kind, str)(text)
    return text


class _Reader:
    """Handlers for the parser's events."""

    def __init__(self, path: Path, skipped: int) -> None:
        self.listing = Listing(path)
        self.skipped = skipped
        self.graphs = 0
        self.boxes: set[str] = set()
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
        raise self.listing.error(self.line, message)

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
                values = self.listing.attributes
            case "graph", "node":
                if self.open[-2][0] == "node" and self.open[-3][0] == "graph":
                    self.boxes.add(self.open[-2][1].get("id", "").strip())
                values = self.listing.add_node(fields.get("id", "").strip(), self.line)
            case "graph", "edge":
                source, target = (fields.get(end, "").strip() for end in ("source", "target"))
                self.listing.add_link(source, target, self.line)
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
            self.open[-1][2][key["attr.name"]] = typed(key.get("attr.type", ""), "".join(self.text))
