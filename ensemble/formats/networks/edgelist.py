"""Read a table with a link in each row: find the columns of the ends, and check the ids."""

import logging
import re
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from ensemble.base.errors import InputError
from ensemble.formats.cells import FAILED_FORMULA, is_number, plain_id, typed_ids, unescape_formula
from ensemble.formats.files import error_at, excerpt
from ensemble.formats.headers import TableLocation, column_positions, find_header, paired_names
from ensemble.formats.networks.parsed import LineOrLabel, ParsedNetwork
from ensemble.formats.sheets import Worksheet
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
END_COLUMNS = {end: [pair[side] for pair in _NAMES] for side, end in enumerate(ENDS)}

ADVICE = "name the ends source and target in a header, or give them as columns"
_REMARK = re.compile(
    r"[0-9]+\s+(#|%|//).*|(grand )?total:?|sum:?|[-–?]+|[(\[].*[)\]]", re.IGNORECASE
)


def read_edge_table(table: Table, *, named: bool = False) -> ParsedNetwork:
    """Read the links of a table, and check its columns unless the user has `named` them."""
    if table.location.has_header and not named:
        _check_header(table)
    elif not named and table.location.positions["target"] == table.location.positions["source"] + 1:
        _check_first_columns(table)
    links = [
        (unescape_formula(row["source"]), unescape_formula(row["target"]), row.line)
        for row in table.rows
    ]
    for row in table.rows:
        if any(FAILED_FORMULA.fullmatch(row[end]) for end in ENDS):
            raise row.error("holds a spreadsheet's error in place of an id")
    network = network_from_links(table.path, links)
    header = table.location.start.cells if table.location.has_header else []
    columns = {key: at for at, name in enumerate(header) if (key := measure_named(name))}
    for position, row in enumerate(table.rows if columns else ()):
        cells = dict(enumerate(row.cells))
        network.link_values[position] = {key: cells.get(at, "") for key, at in columns.items()}
    return network


def measure_named(column: str) -> str | None:
    """Tell a column of lengths or delays. One that names another unit than km or ms is neither.

    >>> measure_named("Length (km)"), measure_named("delay_ms"), measure_named("length_m")
    ('length', 'delay', None)
    """
    found = re.fullmatch(r"(length)(?:km)?|(delay)(?:ms)?", re.sub(r"[\W_]", "", column.lower()))
    return found and (found[1] or found[2])


def network_from_links(path: Path, links: Sequence[tuple[str, str, LineOrLabel]]) -> ParsedNetwork:
    """Read links whose ends are all the nodes that there are."""
    if not links:
        raise InputError(f"{path}: has no links")
    network = ParsedNetwork(path)
    first_seen: dict[str, LineOrLabel] = {}
    for source, target, where in links:
        network.add_link(source, target, where)
        first_seen.setdefault(source, where)
        first_seen.setdefault(target, where)
    _check_remarks(network, first_seen)
    keys = dict(zip(first_seen, map(str, typed_ids(list(first_seen))), strict=True))
    _check_spellings(network, first_seen, keys)
    for name, key in keys.items():
        if key not in network.nodes:
            network.add_node(key, first_seen[name])
    return network


def _check_remarks(network: ParsedNetwork, first_seen: dict[str, LineOrLabel]) -> None:
    """Among ids that are otherwise numbers, refuse a total or a unit, and point out a word."""
    words = [name for name in first_seen if not plain_id(name).isdecimal()]
    if not 0 < len(words) < len(first_seen):
        return
    word = excerpt(words[0])
    if all(map(_REMARK.fullmatch, words)):
        raise network.error(first_seen[words[0]], f"{word} is no id; remove the remark")
    if len(words) <= 2 < len(first_seen) - len(words):
        log.warning("%s: %s was read as a node, though most ids are numbers", network.path, word)


def _check_spellings(
    network: ParsedNetwork, first_seen: dict[str, LineOrLabel], keys: dict[str, str]
) -> None:
    """Warn of two spellings of what may be one id."""
    # A program writes a whole column one way, so only then does 1.0 plainly mean 1.
    forms = {
        (keys[source] == source, keys[target] == target) for source, target, _ in network.links
    }
    uniform = len(forms) == 1
    seen: dict[str, str] = {}
    for name in first_seen:
        other = seen.setdefault(plain_id(normalize("NFKC", name)).casefold().rstrip("."), name)
        if other == name:
            continue
        both = f"{excerpt(other)} and {excerpt(name)}"
        if keys[other] != keys[name]:
            log.warning("%s: %s were read as different nodes", network.path, both)
            return
        if not uniform:
            raise network.error(
                first_seen[name], f"cannot tell if {both} are one node; use one form"
            )


def _check_header(table: Table) -> None:
    """Refuse a header whose names are also ids: it may be the first link."""
    names = set(table.headers.values())
    if names == set(ENDS) or not table.location.start.cells[0]:  # above pandas' unnamed index
        return
    if any(row[end] in names for row in table.rows for end in ENDS):
        cause = f"cannot tell if this is a header or a link; {ADVICE}"
        raise error_at(table.path, table.location.start.line, cause)


def _check_first_columns(table: Table) -> None:
    """Refuse a table with no header unless its first two columns are plainly the ends."""
    rows, first = table.rows, table.location.positions["source"]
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


_SAMPLE = 5_000  # rows
_NO_NODES = {
    "dates": r"([0-9]{4}([-/.])[0-9]{1,2}\2[0-9]{1,2}|[0-9]{1,2}([-/.])[0-9]{1,2}\3[0-9]{4}"
    r"|[0-9]{1,2}/[0-9]{1,2}/[0-9]{2})([ T].*)?|[0-9]{1,2}:[0-9]{2}(:[0-9]{2})?",
    "ports": r"(gi?|ge|xe|et|te|fa|se|hu|\w*eth(ernet)?|serial|port)[ -]?[0-9]+([/.:][0-9]+)+"
    r"|(\w*eth(ernet)?|port) ?[0-9]+",
    "pieces": r"[(\[][^)\]]*|[^(\[]*[)\]].*",  # of a cell that was split inside its brackets
    "arrows": r"<?[-=–→↔←]+>?",
}
_PORT = re.compile(
    r"(?<![a-z])(port|int(er)?f(ace)?|if|termination|slot|type|vlan|date|time)(?![a-z])", re.I
)
_NODE = re.compile(r"device|node|host|router|switch|bus|site|station", re.I)


class _ColumnSample(NamedTuple):
    values: set[str]
    kinds: set[str]

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]], position: int) -> "_ColumnSample":
        values = {plain_id(row[position]) for row in rows if position < len(row)} - {""}
        return cls(values, set(map(_value_kind, values)))

    @property
    def non_node_kind(self) -> str | None:
        """What all its values are, if they are dates, ports or the like."""
        return next((kind for kind in _NO_NODES if self.kinds == {kind}), None)

    def shares_ids(self, other: "_ColumnSample") -> bool:
        varied = len(self.values) > 1 or len(other.values) > 1
        return varied and not (
            self.non_node_kind or other.non_node_kind or self.values.isdisjoint(other.values)
        )


def _value_kind(value: str) -> str:
    if is_number(value):
        return "whole" if value.lstrip("-").isdecimal() else "decimal"
    kinds = (kind for kind, form in _NO_NODES.items() if re.fullmatch(form, value, re.IGNORECASE))
    return next(kinds, "text")


def _sample_rows(location: TableLocation) -> list[list[str]]:
    """Return the first rows of a table, from which the columns are judged."""
    rows: list[list[str]] = []
    for record in location.sheet.records():
        if not record.comment and record.line >= location.start.line + location.has_header:
            rows.append(record.cells)
        if len(rows) == _SAMPLE:
            break
    return rows


def ends_by_header(path: Path, sheets: Sequence[Worksheet]) -> TableLocation | None:
    """Find a header that names two ends. If it names several pairs, the values decide."""
    known = location = find_header(path, sheets, END_COLUMNS, ENDS)
    for sheet in sheets if known is None else ():
        for pair in [pair for record in sheet.head[:10] for pair in paired_names(record.cells)][:5]:
            found = find_header(path, sheets, {"source": pair[:1], "target": pair[1:]}, ENDS)
            if location is None and found and not _may_be_a_link(found):
                location = found
    if location is None:
        return None
    cells, rows = location.start.cells, _sample_rows(location)
    usual = [(known.positions["source"], known.positions["target"])] if known else []
    if usual and [cells[at].lower() for at in usual[0]] == list(ENDS):
        return location
    if known and _may_be_a_link(known):
        raise error_at(
            path, known.start.line, f"cannot tell if this is a header or a link; {ADVICE}"
        )
    pairs = dict.fromkeys(
        usual + [(cells.index(a), cells.index(b)) for a, b in paired_names(cells)]
    )

    scores = {}
    for a, b in pairs:
        one, other = _ColumnSample.of(rows, a), _ColumnSample.of(rows, b)
        is_usual = bool(column_positions([cells[a], cells[b]], END_COLUMNS).keys() == set(ENDS))
        named_ports = not is_usual and _PORT.search(cells[a])
        alike = is_usual or one.kinds & other.kinds
        if (
            (one.non_node_kind or other.non_node_kind) in (None, "ports" * (len(pairs) == 1))
            and alike
            and not named_ports
        ):
            is_period = cells[a].lower() == "start"
            scores[a, b] = (
                not is_period,
                (a, b) in usual,
                one.shares_ids(other),
                bool(_NODE.search(cells[a])),
            )
    best = [pair for pair, score in scores.items() if score == max(scores.values())]
    if len(best) != 1:
        names = " or ".join(
            f"{excerpt(cells[a])} and {excerpt(cells[b])}" for a, b in (best or [*pairs])[:2]
        )
        cause = (
            f"cannot tell whether links join {names}" if best else f"{names} seem to hold no nodes"
        )
        raise error_at(path, location.start.line, f"{cause}; {ADVICE}")
    if best != usual or len(scores) > 1:
        log.warning(
            "%s: took %s and %s for the links' ends", path, *(excerpt(cells[at]) for at in best[0])
        )
    return location._replace(positions=dict(zip(ENDS, best[0], strict=True)))


def _may_be_a_link(location: TableLocation) -> bool:
    """Tell whether a header's names are like the values below, as "Router 1" is like "Router 7"."""

    def shape(text: str) -> str:
        return re.sub(r"[0-9]+|(?<=[ _-])[A-Za-z]$", "#", text)

    start, positions = location.start, location.positions.values()
    rows = [row.cells for row in location.sheet.head if row.line > start.line and not row.comment]
    shapes = {shape(row[at]) for row in rows for at in positions if at < len(row)}
    return bool(start.cells[0]) and all(shape(start.cells[at]) in shapes for at in positions)


def ends_by_values(path: Path, location: TableLocation) -> TableLocation:
    """Check the first two columns of a table without a header, or find the two that are meant."""
    rows, first = _sample_rows(location), location.positions["source"]
    columns = {at: _ColumnSample.of(rows, at) for at in range(first, min(len(rows[0]), first + 20))}
    one, other = columns[first], _ColumnSample.of(rows, first + 1)
    if len(rows) > 3 and sum(column.values <= {"0", "1"} for column in columns.values()) > max(
        2, len(columns) - 2
    ):
        cause = "cannot tell if this lists links, or is an adjacency matrix that is not square"
        raise error_at(path, location.start.line, f"{cause}; {ADVICE}")
    if one.shares_ids(other) or len(rows) == 1:
        return location
    sharing = [(a, b) for a, b in combinations(columns, 2) if columns[a].shares_ids(columns[b])]
    if len(sharing) == 1 and columns[sharing[0][0]].kinds == {"text"}:
        log.warning(
            "%s: took columns %d and %d for the links' ends", path, *(at + 1 for at in sharing[0])
        )
        return location._replace(positions=dict(zip(ENDS, sharing[0], strict=True)))
    unlike = not one.kinds & other.kinds or one.kinds == {"decimal"}
    if sharing or one.non_node_kind or other.non_node_kind or unlike:
        raise error_at(
            path, location.start.line, f"cannot tell which columns are the ends; {ADVICE}"
        )
    log.warning("%s: took the first two columns for the links' ends, though no id is in both", path)
    return location


def ends_by_name(
    path: Path, sheets: Sequence[Worksheet], columns: Sequence[str | int]
) -> TableLocation:
    """Take the columns that a user names, or counts from 1 in a table without a header."""
    names = [str(column).strip() for column in columns]
    if not all(name.isdecimal() and 0 < int(name) < 10_000 for name in names):
        wanted = {f"end {side}": [name] for side, name in enumerate(names)}
        if not (found := find_header(path, sheets, wanted, list(wanted))):
            raise InputError(f"{path}: no header names {' and '.join(map(excerpt, names))}")
        return found._replace(positions=dict(zip(ENDS, found.positions.values(), strict=True)))

    a, b = (int(name) - 1 for name in names)

    def score(sheet: Worksheet) -> tuple[int, bool]:
        rows = [row.cells for row in sheet.head if len(row.cells) > max(a, b) and not row.comment]
        return len(rows), _ColumnSample.of(rows, a).shares_ids(_ColumnSample.of(rows, b))

    sheet = max(sheets, key=score, default=None)
    if sheet is None or not score(sheet)[0]:
        raise InputError(f"{path}: has no column {max(a, b) + 1}")
    start = next(row for row in sheet.head if len(row.cells) > max(a, b) and not row.comment)
    location = TableLocation(sheet, start, {"source": a, "target": b}, has_header=False)
    below = _sample_rows(location)[1:]
    if below and not any(
        _value_kind(plain_id(start.cells[at])) in _ColumnSample.of(below, at).kinds for at in (a, b)
    ):
        return location._replace(has_header=True)  # words above numbers
    return location
