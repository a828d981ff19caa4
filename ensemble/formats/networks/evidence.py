"""Choose the two columns that hold a table's links, by what is in them."""

import logging
import re
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from ensemble.base.errors import InputError
from ensemble.formats.files import error_at, excerpt
from ensemble.formats.headers import Layout, find_header, is_number, locate, paired
from ensemble.formats.ids import plain_id
from ensemble.formats.networks.edgelist import ADVICE, COLUMNS, ENDS
from ensemble.formats.sheets import Sheet

log = logging.getLogger(__name__)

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


class Column(NamedTuple):
    values: set[str]
    kinds: set[str]

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]], position: int) -> "Column":
        values = {plain_id(row[position]) for row in rows if position < len(row)} - {""}
        return cls(values, set(map(_kind, values)))

    @property
    def holds(self) -> str | None:
        """What it is full of, if that is no nodes."""
        return next((kind for kind in _NO_NODES if self.kinds == {kind}), None)

    def meets(self, other: "Column") -> bool:
        varied = len(self.values) > 1 or len(other.values) > 1
        return varied and not (self.holds or other.holds or self.values.isdisjoint(other.values))


def _kind(value: str) -> str:
    if is_number(value):
        return "whole" if value.lstrip("-").isdecimal() else "decimal"
    kinds = (kind for kind, form in _NO_NODES.items() if re.fullmatch(form, value, re.IGNORECASE))
    return next(kinds, "text")


def rows_of(layout: Layout) -> list[list[str]]:
    """Return the first rows of a table, which are all that evidence is taken from."""
    rows: list[list[str]] = []
    for record in layout.sheet.records():
        if not record.comment and record.line >= layout.start.line + layout.has_header:
            rows.append(record.cells)
        if len(rows) == _SAMPLE:
            break
    return rows


def by_header(path: Path, sheets: Sequence[Sheet]) -> Layout | None:
    """Find a header that names two ends. If it names several pairs, the values decide."""
    known = layout = find_header(path, sheets, COLUMNS, ENDS)
    for sheet in sheets if known is None else ():
        for pair in [pair for record in sheet.head[:10] for pair in paired(record.cells)][:5]:
            found = find_header(path, sheets, {"source": pair[:1], "target": pair[1:]}, ENDS)
            if layout is None and found and not _may_be_a_link(found):
                layout = found
    if layout is None:
        return None
    cells, rows = layout.start.cells, rows_of(layout)
    usual = [(known.positions["source"], known.positions["target"])] if known else []
    if usual and [cells[at].lower() for at in usual[0]] == list(ENDS):
        return layout
    if known and _may_be_a_link(known):
        raise error_at(
            path, known.start.line, f"cannot tell if this is a header or a link; {ADVICE}"
        )
    pairs = dict.fromkeys(usual + [(cells.index(a), cells.index(b)) for a, b in paired(cells)])

    merits = {}
    for a, b in pairs:
        one, other = Column.of(rows, a), Column.of(rows, b)
        is_usual = bool(locate([cells[a], cells[b]], COLUMNS).keys() == set(ENDS))
        named_ports = not is_usual and _PORT.search(cells[a])
        alike = is_usual or one.kinds & other.kinds
        if (
            (one.holds or other.holds) in (None, "ports" * (len(pairs) == 1))
            and alike
            and not named_ports
        ):
            is_period = cells[a].lower() == "start"
            merits[a, b] = (
                not is_period,
                (a, b) in usual,
                one.meets(other),
                bool(_NODE.search(cells[a])),
            )
    best = [pair for pair, merit in merits.items() if merit == max(merits.values())]
    if len(best) != 1:
        names = " or ".join(
            f"{excerpt(cells[a])} and {excerpt(cells[b])}" for a, b in (best or [*pairs])[:2]
        )
        cause = (
            f"cannot tell whether links join {names}" if best else f"{names} seem to hold no nodes"
        )
        raise error_at(path, layout.start.line, f"{cause}; {ADVICE}")
    if best != usual or len(merits) > 1:
        log.warning(
            "%s: took %s and %s for the links' ends", path, *(excerpt(cells[at]) for at in best[0])
        )
    return layout._replace(positions=dict(zip(ENDS, best[0], strict=True)))


def _may_be_a_link(layout: Layout) -> bool:
    """Tell whether a header's names are like the values below, as "Router 1" is like "Router 7"."""

    def shape(text: str) -> str:
        return re.sub(r"[0-9]+|(?<=[ _-])[A-Za-z]$", "#", text)

    start, positions = layout.start, layout.positions.values()
    rows = [row.cells for row in layout.sheet.head if row.line > start.line and not row.comment]
    shapes = {shape(row[at]) for row in rows for at in positions if at < len(row)}
    return bool(start.cells[0]) and all(shape(start.cells[at]) in shapes for at in positions)


def by_values(path: Path, layout: Layout) -> Layout:
    """Check the first two columns of a table without a header, or find the two that are meant."""
    rows, first = rows_of(layout), layout.positions["source"]
    columns = {at: Column.of(rows, at) for at in range(first, min(len(rows[0]), first + 20))}
    one, other = columns[first], Column.of(rows, first + 1)
    if len(rows) > 3 and sum(column.values <= {"0", "1"} for column in columns.values()) > max(
        2, len(columns) - 2
    ):
        cause = "cannot tell if this lists links, or is an adjacency matrix that is not square"
        raise error_at(path, layout.start.line, f"{cause}; {ADVICE}")
    if one.meets(other) or len(rows) == 1:
        return layout
    meeting = [(a, b) for a, b in combinations(columns, 2) if columns[a].meets(columns[b])]
    if len(meeting) == 1 and columns[meeting[0][0]].kinds == {"text"}:
        log.warning(
            "%s: took columns %d and %d for the links' ends", path, *(at + 1 for at in meeting[0])
        )
        return layout._replace(positions=dict(zip(ENDS, meeting[0], strict=True)))
    unlike = not one.kinds & other.kinds or one.kinds == {"decimal"}
    if meeting or one.holds or other.holds or unlike:
        raise error_at(path, layout.start.line, f"cannot tell which columns are the ends; {ADVICE}")
    log.warning("%s: took the first two columns for the links' ends, though no id is in both", path)
    return layout


def by_name(path: Path, sheets: Sequence[Sheet], columns: Sequence[str | int]) -> Layout:
    """Take the columns that a user names, or counts from 1 in a table without a header."""
    names = [str(column).strip() for column in columns]
    if len(names) != 2 or names[0] == names[1]:
        raise InputError(
            f"columns must be two names, or two numbers from 1, not {excerpt(columns)}"
        )
    if not all(name.isdecimal() and 0 < int(name) < 10_000 for name in names):
        wanted = {f"end {side}": [name] for side, name in enumerate(names)}
        if not (found := find_header(path, sheets, wanted, list(wanted))):
            raise InputError(f"{path}: no header names {' and '.join(map(excerpt, names))}")
        return found._replace(positions=dict(zip(ENDS, found.positions.values(), strict=True)))

    a, b = (int(name) - 1 for name in names)

    def merit(sheet: Sheet) -> tuple[int, bool]:
        rows = [row.cells for row in sheet.head if len(row.cells) > max(a, b) and not row.comment]
        return len(rows), Column.of(rows, a).meets(Column.of(rows, b))

    sheet = max(sheets, key=merit, default=None)
    if sheet is None or not merit(sheet)[0]:
        raise InputError(f"{path}: has no column {max(a, b) + 1}")
    start = next(row for row in sheet.head if len(row.cells) > max(a, b) and not row.comment)
    layout = Layout(sheet, start, {"source": a, "target": b}, has_header=False)
    below = rows_of(layout)[1:]
    if below and not any(
        _kind(plain_id(start.cells[at])) in Column.of(below, at).kinds for at in (a, b)
    ):
        return layout._replace(has_header=True)  # words above numbers
    return layout
