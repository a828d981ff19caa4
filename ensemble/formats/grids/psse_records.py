"""Split a PSS/E RAW file into its records, and those into pieces of equipment."""

import re
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from ensemble.base.arguments import MAX_EDGES
from ensemble.base.errors import InputError
from ensemble.formats.files import excerpt, read_text, require_few_lines
from ensemble.formats.grids.parsed import Branch, branches_across_dc, parse_whole, report_unread

ISOLATED = 4
REVISIONS = range(29, 37)
_CHANGE_CODES = ("", "0", "1")

# The sections in their order, up to the last that is read, and the revision that added each.
_SECTIONS = {
    "bus": 29,
    "load": 29,
    "fixed shunt": 31,
    "voltage droop control": 36,
    "generator": 29,
    "switching device rating set": 36,
    "branch": 29,
    "system switching device": 34,
    "transformer": 29,
    "area": 29,
    "two-terminal dc": 29,
    "vsc dc": 29,
}

LATER_SECTIONS = (
    "switched shunt", "impedance correction", "multi-terminal dc", "multi-section line", "zone",
    "inter-area transfer", "owner", "facts", "switched shunt", "gne", "induction machine",
)  # fmt: skip
"""Those that follow. Switched shunts come first up to revision 30, and late from then on."""

# An apostrophe in a name follows a letter, and comes before more letters or the name's end.
_TEXT = r"""'(?:[^']|(?<=[A-Za-z])'(?= *[A-Za-z]| *' *,))*'|'[^']*'|"[^"]*\""""
_DATA = re.compile(rf"(?:{_TEXT}|[^/])*+")
_FIELD = re.compile(rf"((?:{_TEXT}|[^,\s])*+)\s*+,?\s*+")


class PsseRecord(NamedTuple):
    where: str
    fields: list[str]
    comment: str

    @property
    def ends_section(self) -> bool:
        return self.fields == ["0"]

    @property
    def ends_file(self) -> bool:
        return self.fields in (["Q"], ["q"])

    def code(self, index: int, what: str, *, default: int = 1, most: int = 1) -> int:
        """Read a field that may be left out, and otherwise lies between 0 and `most`."""
        if index >= len(self.fields) or not self.fields[index]:
            return default
        code = parse_whole(self.fields[index], what, self.where)
        if not 0 <= code <= most:
            raise InputError(f"{self.where}: {what} must be from 0 to {most}, not {code}")
        return code

    def bus(self, index: int) -> str:
        """Read a bus number. A minus sign only marks the metered end."""
        text = self.fields[index] if index < len(self.fields) else ""
        return str(abs(parse_whole(text, "a bus number", self.where)))

    def number(self, index: int, default: float = 0.0) -> float:
        """Read a quantity that may be left out."""
        text = self.fields[index] if index < len(self.fields) else ""
        try:
            return float(text) if text else default
        except ValueError:
            raise InputError(f"{self.where}: {excerpt(text)} is not a number") from None

    def is_text(self, index: int) -> bool:
        return "".join(self.fields[index : index + 1]).startswith(("'", '"'))


# The windings that each status of a three-winding transformer leaves in service.
_LIVE_WINDINGS = {0: (), 1: (0, 1, 2), 2: (0, 2), 3: (0, 1), 4: (1, 2)}


def equipment_ends(
    section: str, parts: list[PsseRecord], revision: int
) -> tuple[list[str], tuple[int, ...]]:
    """Return the buses that a piece of equipment joins, and which of these ends are in service."""
    first = parts[0]
    match section:
        case "branch":
            status = first.code(13 if revision < 34 else 23, "the status")
        case "system switching device":
            status = first.code(5 if first.is_text(4) else 16, "the status", most=2)
        case "transformer" if len(parts) == 4:
            status = first.code(11, "the status")
        case "transformer":
            status = first.code(11, "the status", most=4)
            return [first.bus(winding) for winding in range(3)], _LIVE_WINDINGS[status]
        case "two-terminal dc" | "vsc dc":
            status = first.code(1, "the control mode", default=int(section == "vsc dc"), most=2)
            return [parts[1].bus(0), parts[2].bus(0)], (0, 1) if status else ()
        case _:
            return [], ()
    return [first.bus(0), first.bus(1)], (0, 1) if status else ()


def read_records(path: Path) -> tuple[PsseRecord, list[PsseRecord]]:
    """Return the header, and the records that follow the two lines of title."""
    require_few_lines(text := read_text(path), path, MAX_EDGES)
    lines = [
        (f"{path}: line {number}", line)
        for number, line in enumerate(text.split("\n"), start=1)
        if not line.lstrip().startswith("@!")
    ]
    at = next((at for at, line in enumerate(lines) if _parse_record(*line).fields), None)
    if at is None:
        raise InputError(f"{path}: the file is empty")
    if at and (
        (first := _parse_record(*lines[at])).is_text(1) or first.fields[0] not in _CHANGE_CODES
    ):
        at = 0  # a blank header, in which every field has its default
    for where, title in lines[at + 1 : at + 3]:
        if re.match(r"\s*[0-9]+\s*,\s*'", title):
            raise InputError(f"{where}: found a bus, but two lines of title follow the header")
    records = [record for line in lines[at + 3 :] if (record := _parse_record(*line)).fields]
    return _parse_record(*lines[at]), records


def _parse_record(where: str, line: str) -> PsseRecord:
    data = _DATA.findall(line)[0]
    fields = _FIELD.findall(data.strip())
    while fields and not fields[-1]:
        fields.pop()
    return PsseRecord(where, fields, line[len(data) :].lower())


def file_revision(header: PsseRecord, records: list[PsseRecord]) -> int:
    if "".join(header.fields[:1]) not in _CHANGE_CODES:
        raise InputError(f"{header.where}: not a PSS/E case, whose header begins with 0 or 1")
    if records and records[0].is_text(9) and not records[0].is_text(1):
        cause = "a bus's name is its tenth field, as in revisions 23 to 28, which are not read"
        raise InputError(f"{records[0].where}: {cause}; save it as 29 to 36")
    # Until revision 31 the header had no field for it, and a bus record had 11 fields.
    unstated = 30 if records and len(records[0].fields) == 11 else 33
    revision = header.code(2, "the revision", default=unstated, most=99)
    if revision not in REVISIONS:
        known = f"{REVISIONS[0]} to {REVISIONS[-1]}"
        raise InputError(f"{header.where}: revision {revision} is not read; save it as {known}")
    return revision


def equipment_records(
    records: list[PsseRecord], revision: int, path: Path
) -> Iterator[tuple[str, list[PsseRecord]]]:
    """Yield the records of each piece of equipment, with the name of their section.

    The last item is all that comes "later", from the 0 that closes the last of these sections.
    """
    cut_short = InputError(f"{path}: ends before its closing Q record; is it cut short?")
    sections = [name for name, since in _SECTIONS.items() if since <= revision]
    at = _first_bus_record(records) if revision >= 34 else 0
    while sections:
        if at >= len(records):
            raise cut_short
        record = records[at]
        if record.ends_file:
            return
        if record.ends_section:
            sections = _next_sections(sections, record)
            at += 1
            continue
        size = _line_count(sections[0], record)
        parts = records[at : at + size]
        if at + size >= len(records):
            raise cut_short
        if any(part.ends_file or (part.ends_section and "end" in part.comment) for part in parts):
            raise InputError(f"{record.where}: this {sections[0]} entry needs {size} lines")
        yield sections[0], parts
        at += size
    # Old revisions have no Q record.
    if not records[-1].ends_section and not any(record.ends_file for record in records[at:]):
        raise cut_short
    yield "later", records[at - 1 :]


def _first_bus_record(records: list[PsseRecord]) -> int:
    """Skip the optional system-wide data, whose records begin with a keyword."""
    for at, record in enumerate(records):
        if not record.fields[0][:1].isalpha():
            return at + record.ends_section
    return 0


def _next_sections(sections: list[str], end: PsseRecord) -> list[str]:
    """Move to the next section, or to the one that the comment names: writers omit some."""
    for at, name in enumerate(sections[1:], start=1):
        if f"begin {name} data" in end.comment:
            return sections[at:]
    named = next((name for name in _SECTIONS if f"begin {name} data" in end.comment), None)
    if named:
        raise InputError(f"{end.where}: the header's revision has no {named} data at this point")
    is_later = any(f"begin {name}" in end.comment for name in LATER_SECTIONS[1:])
    return [] if is_later else sections[1:]


def _line_count(section: str, first: PsseRecord) -> int:
    if section == "transformer":
        has_third_bus = any(first.fields[2:3]) and first.bus(2) != "0"
        return 5 if has_third_bus else 4
    return 3 if section.endswith(" dc") else 1


_MOST = 999  # converters, DC buses or DC links of one line


def later_sections(
    records: list[PsseRecord], revision: int
) -> Iterator[tuple[str, list[PsseRecord]]]:
    """Take the records from the 0 before these sections. A comment may say which one begins."""
    left = list(LATER_SECTIONS[revision > 30 :])
    for at, end in enumerate(records):
        if end.ends_file or "begin substation" in end.comment or not left:
            return
        if end.ends_section:
            named = [index for index, name in enumerate(left) if f"begin {name}" in end.comment]
            section, *left = left[named[0] if named else 0 :]
            rows = takewhile(lambda row: not (row.ends_section or row.ends_file), records[at + 1 :])
            yield section, list(rows)


def later_branches(records: list[PsseRecord], revision: int) -> Iterator[Branch]:
    """Yield what joins buses in those sections: multi-terminal DC lines and FACTS devices."""
    for section, rows in later_sections(records, revision):
        if section == "multi-terminal dc":
            yield from _multi_terminal(rows)
        elif section == "facts":
            for row in rows:
                # One that ends at bus 0 stands at one bus alone.
                if (row.is_text(0) or revision <= 30) and row.number(2):
                    yield Branch(row.where, (row.bus(1), row.bus(2)), row.number(3, 1) != 0)
        elif section == "gne" and rows and rows[0].is_text(0):
            report_unread(rows[0].where, len(rows), "GNE devices, which may join buses")


def _multi_terminal(rows: list[PsseRecord]) -> Iterator[Branch]:
    while rows:
        first = rows[0]
        converters, buses, links = (
            first.code(at, "a count of parts", most=_MOST) for at in (1, 2, 3)
        )
        if len(rows) < (size := 1 + converters + buses + links):
            raise InputError(f"{first.where}: this multi-terminal DC line needs {size} lines")
        parts, rows = rows[1 + converters : size], rows[size:]
        if first.code(4, "the control mode", default=0, most=2):
            ends = [(row.bus(1), row.bus(0)) for row in parts[:buses] if row.number(1)]
            yield from branches_across_dc(
                first.where, ends, [(row.bus(0), row.bus(1)) for row in parts[buses:]]
            )
