"""Find what joins buses late in a RAW file: multi-terminal DC lines and FACTS devices."""

from collections.abc import Iterator
from itertools import takewhile

from ensemble.base.errors import InputError
from ensemble.formats.grids.case import Branch, across_dc, report_unread
from ensemble.formats.grids.psse_records import LATER_SECTIONS, Record

_MOST = 999  # converters, DC buses or DC links of one line


def later_links(records: list[Record], revision: int) -> Iterator[Branch]:
    """Take the records from the 0 before these sections. A comment may say which one begins."""
    left = list(LATER_SECTIONS[revision > 30 :])
    for at, end in enumerate(records):
        if end.ends_file or "begin substation" in end.comment or not left:
            return
        if not end.ends_section:
            continue
        named = [index for index, name in enumerate(left) if f"begin {name}" in end.comment]
        section, *left = left[named[0] if named else 0 :]
        rows = list(
            takewhile(lambda row: not (row.ends_section or row.ends_file), records[at + 1 :])
        )
        if section == "multi-terminal dc":
            yield from _multi_terminal(rows)
        elif section == "facts":
            for row in rows:
                # One that ends at bus 0 stands at one bus alone.
                if (row.is_text(0) or revision <= 30) and row.number(2):
                    yield Branch(row.place, (row.bus(1), row.bus(2)), row.number(3, 1) != 0)
        elif section == "gne" and rows and rows[0].is_text(0):
            report_unread(rows[0].place, len(rows), "GNE devices, which may join buses")


def _multi_terminal(rows: list[Record]) -> Iterator[Branch]:
    while rows:
        first = rows[0]
        converters, buses, links = (
            first.code(at, "a count of parts", most=_MOST) for at in (1, 2, 3)
        )
        if len(rows) < (size := 1 + converters + buses + links):
            raise InputError(f"{first.place}: this multi-terminal DC line needs {size} lines")
        parts, rows = rows[1 + converters : size], rows[size:]
        if first.code(4, "the control mode", default=0, most=2):
            ends = [(row.bus(1), row.bus(0)) for row in parts[:buses] if row.number(1)]
            yield from across_dc(
                first.place, ends, [(row.bus(0), row.bus(1)) for row in parts[buses:]]
            )
