"""Read a table with a link in each row, and refuse tables that only look like one."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from unicodedata import normalize

from ensemble.base.errors import InputError
from ensemble.formats.files import error_at, excerpt
from ensemble.formats.formulas import unguard
from ensemble.formats.ids import ids, plain_id
from ensemble.formats.networks.listing import Listing, Place
from ensemble.formats.sheets import FAILED_FORMULA
from ensemble.formats.tables import Table

log = logging.getLogger(__name__)

ENDS = ("source", "target")
_PAIRS = [
    ENDS,
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("origin", "destination"),
    ("start", "end"),
]
_FORMS = ["{}", "{} id", "{} node", "{} node id", "node {}", "{} bus", "{} site", "{} name"]
_NUMBERED = [("1", "2"), ("a", "b"), ("i", "j")]
_NAMES = [
    *((form.format(a), form.format(b)) for form in _FORMS for a, b in _PAIRS),
    ("fbus", "tbus"),
    ("bus0", "bus1"),
    ("node0", "node1"),
    *((noun + a, noun + b) for noun in ("node", "bus", "site", "id") for a, b in _NUMBERED),
    ("u", "v"),
]
COLUMNS = {end: [pair[side] for pair in _NAMES] for side, end in enumerate(ENDS)}

ADVICE = "name the ends source and target in a header, or give them as columns"
_REMARK = re.compile(
    r"[0-9]+\s+(#|%|//).*|(grand )?total:?|sum:?|[-–?]+|[(\[].*[)\]]", re.IGNORECASE
)


def list_rows(table: Table, *, sure: bool = False) -> Listing:
    """List the links of a table, and unless one is `sure` of its columns, check them."""
    if table.layout.has_header and not sure:
        _check_header(table)
    elif not sure and table.layout.positions["target"] == table.layout.positions["source"] + 1:
        _check_first_columns(table)
    links = [(unguard(row["source"]), unguard(row["target"]), row.line) for row in table.rows]
    for row in table.rows:
        if any(FAILED_FORMULA.fullmatch(row[end]) for end in ENDS):
            raise row.error("holds a spreadsheet's error in place of an id")
    return list_links(table.path, links)


def list_links(path: Path, links: Sequence[tuple[str, str, Place]]) -> Listing:
    """List links whose ends are all the nodes that there are."""
    if not links:
        raise InputError(f"{path}: has no links")
    listing = Listing(path)
    places: dict[str, Place] = {}
    for source, target, place in links:
        listing.add_link(source, target, place)
        places.setdefault(source, place)
        places.setdefault(target, place)
    _check_remarks(listing, places)
    keys = dict(zip(places, map(str, ids(list(places))), strict=True))
    _check_spellings(listing, places, keys)
    for name, key in keys.items():
        if key not in listing.nodes:
            listing.add_node(key, places[name])
    return listing


def _check_remarks(listing: Listing, places: dict[str, Place]) -> None:
    """Among ids that are otherwise numbers, refuse a total or a unit, and point out a word."""
    words = [name for name in places if not plain_id(name).isdecimal()]
    if not 0 < len(words) < len(places):
        return
    word = excerpt(words[0])
    if all(map(_REMARK.fullmatch, words)):
        raise listing.error(places[words[0]], f"{word} is no id; remove the remark")
    if len(words) <= 2 < len(places) - len(words):
        log.warning("%s: %s was read as a node, though most ids are numbers", listing.path, word)


def _check_spellings(listing: Listing, places: dict[str, Place], keys: dict[str, str]) -> None:
    """Speak up about two spellings of what may be one id."""
    # A program writes a whole column one way, so only then does 1.0 plainly mean 1.
    forms = {
        (keys[source] == source, keys[target] == target) for source, target, _ in listing.links
    }
    uniform = len(forms) == 1
    seen: dict[str, str] = {}
    for name in places:
        other = seen.setdefault(plain_id(normalize("NFKC", name)).casefold().rstrip("."), name)
        if other == name:
            continue
        both = f"{excerpt(other)} and {excerpt(name)}"
        if keys[other] != keys[name]:
            log.warning("%s: %s were read as different nodes", listing.path, both)
            return
        if not uniform:
            raise listing.error(places[name], f"cannot tell if {both} are one node; use one form")


def _check_header(table: Table) -> None:
    """Refuse a header whose names are also ids: it may be the first link."""
    names = set(table.headers.values())
    if names == set(ENDS) or not table.layout.start.cells[0]:  # above pandas' unnamed index
        return
    if any(row[end] in names for row in table.rows for end in ENDS):
        cause = f"cannot tell if this is a header or a link; {ADVICE}"
        raise error_at(table.path, table.layout.start.line, cause)


def _check_first_columns(table: Table) -> None:
    """Refuse a table with no header unless its first two columns are plainly the ends."""
    rows, first = table.rows, table.layout.positions["source"]
    cells = [row.cells[first:] for row in rows]
    if len(rows) < 2 or any(len(row) < 3 for row in cells):
        return
    if all(len(row) == len(rows) for row in cells):
        diagonal = {plain_id(row[at]) for at, row in enumerate(cells)}
        if diagonal == {"0"} or {plain_id(cell) for row in cells for cell in row} <= {"0", "1"}:
            raise rows[0].error(f"cannot tell if this is an adjacency matrix or links; {ADVICE}")

    # Were the first column to name the rows, the next two would be a nearly simple, nearly
    # connected graph, which an end and a weight seldom are.
    links = {frozenset(row[1:3]) for row in cells if row[1] != row[2] and row[2]}
    nodes, slack = set().union(*links), len(rows) // 4
    if (
        len({row[0] for row in cells}) == len(rows)
        and len({row[2] for row in cells}) > 1
        and not {row[1] for row in cells}.isdisjoint(row[2] for row in cells)
        and len(links) >= len(rows) - slack
        and len(nodes) <= len(rows) + 1 + slack
    ):
        raise rows[0].error(f"cannot tell if the first column is an end or an index; {ADVICE}")
