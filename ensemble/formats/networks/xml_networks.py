"""Read GEXF, and SNDlib's networks in XML or in its own text."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from ensemble.base.errors import InputError
from ensemble.formats.files import error_at, excerpt
from ensemble.formats.networks.graphml import typed, xml_text
from ensemble.formats.networks.listing import Listing
from ensemble.grid.plane import own_position


def _root(text: str, path: Path, tag: str) -> Element:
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


def read_gexf(path: Path) -> Listing:
    """List every node and edge, whatever its time or its place in a hierarchy."""
    root, listing = _root(xml_text(path), path, "gexf"), Listing(path)
    keys = {key.get("id"): key for key in root.iterfind(".//attributes[@class='node']/attribute")}
    for number, node in enumerate(root.iter("node"), start=1):
        values = listing.add_node(node.get("id", "").strip(), f"node {number}")
        values |= {"label": node.attrib["label"]} if "label" in node.attrib else {}
        for position in node.iterfind("position"):
            values |= own_position(position.attrib)
        for value in node.iterfind("attvalues/attvalue"):
            if (key := keys.get(value.get("for", value.get("id")))) is not None:
                values[key.get("title", "")] = typed(key.get("type", ""), value.get("value", ""))
    for number, edge in enumerate(root.iter("edge"), start=1):
        listing.add_link(
            edge.get("source", "").strip(), edge.get("target", "").strip(), f"edge {number}"
        )
    return listing


def read_sndlib(path: Path) -> Listing:
    """List the nodes and the links. Demands are no links."""
    text, listing = xml_text(path), Listing(path)
    if not text.lstrip().startswith("<"):
        return _native(text, listing)
    root = _root(text, path, "network")
    degrees = root.find("networkStructure/nodes[@coordinatesType='geographical']") is not None
    for number, node in enumerate(root.iterfind("networkStructure/nodes/node"), start=1):
        place = [node.findtext(f"coordinates/{axis}") for axis in "xy"]
        position = dict(zip(("lon", "lat") if degrees else "xy", place, strict=True))
        listing.add_node(node.get("id"), f"node {number}", own_position(position))
    for number, link in enumerate(root.iterfind("networkStructure/links/link"), start=1):
        source, target = (link.findtext(end, "").strip() for end in ("source", "target"))
        listing.add_link(source, target, f"link {number}")
    return listing


def _native(text: str, listing: Listing) -> Listing:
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
                listing.add_node(name, line, own_position({"pos": words[2:4]}))
            case "LINKS", [_, "(", source, target, ")", *_]:
                listing.add_link(source, target, line)
            case "NODES" | "LINKS", [_, *_]:
                raise listing.error(line, f"{excerpt(content.strip())} is no entry of {section}")
    if not closed >= {"NODES", "LINKS"}:
        raise InputError(f"{listing.path}: lacks whole lists of NODES and LINKS; is it cut short?")
    return listing
