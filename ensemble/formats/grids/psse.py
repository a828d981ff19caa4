"""Read the buses and branches of a PSS/E RAW file."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ensemble.base.errors import InputError
from ensemble.formats.files import read_text
from ensemble.formats.grids.case import Branch, Bus, Case, whole_number

ISOLATED = 4
REVISIONS = range(29, 37)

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

# The windings that each status of a three-winding transformer leaves in service.
_LIVE_WINDINGS = {0: (), 1: (0, 1, 2), 2: (0, 2), 3: (0, 1), 4: (1, 2)}

_DATA = re.compile(r"""(?:'[^']*'|"[^"]*"|[^/])*+""")
_FIELD = re.compile(r"""((?:'[^']*'|"[^"]*"|[^,\s])*+)\s*+,?\s*+""")


class _Record(NamedTuple):
    place: str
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
        code = whole_number(self.fields[index], what, self.place)
        if not 0 <= code <= most:
            raise InputError(f"{self.place}: {what} must be from 0 to {most}, not {code}")
        return code

    def bus(self, index: int) -> str:
        """Read a bus number. A minus sign only marks the metered end."""
        text = self.fields[index] if index < len(self.fields) else ""
        return str(abs(whole_number(text, "a bus number", self.place)))


def read_psse(path: Path) -> Case:
    """Read buses, lines, switching devices, transformers and two-ended DC lines."""
    header, records = _records(path)
    revision = _revision(header, records)
    case = Case([], [])
    for section, entry in _entries(records, revision, path):
        if section == "bus":
            (record,) = entry
            in_service = record.code(3, "the bus type", most=ISOLATED) != ISOLATED
            case.buses.append(Bus(record.place, record.bus(0), in_service))
        elif branch := _branch(section, entry, revision):
            case.branches.append(branch)
    return case


def _branch(section: str, entry: list[_Record], revision: int) -> Branch | None:
    first = entry[0]
    ends: tuple[str, ...]
    match section:
        case "branch":
            ends = first.bus(0), first.bus(1)
            status = first.code(13 if revision < 34 else 23, "the status")
        case "system switching device":
            ends = first.bus(0), first.bus(1)
            has_rating_set = "".join(first.fields[4:5]).startswith(("'", '"'))
            status = first.code(5 if has_rating_set else 16, "the status", most=2)
        case "transformer" if len(entry) == 4:
            ends = first.bus(0), first.bus(1)
            status = first.code(11, "the status")
        case "transformer":
            status = first.code(11, "the status", most=4)
            ends = tuple(first.bus(winding) for winding in _LIVE_WINDINGS[status])
        case "two-terminal dc" | "vsc dc":
            ends = entry[1].bus(0), entry[2].bus(0)
            status = first.code(1, "the control mode", default=int(section == "vsc dc"), most=2)
        case _:
            return None
    return Branch(first.place, ends, status != 0)


def _records(path: Path) -> tuple[_Record, list[_Record]]:
    """Return the header, and the records that follow the two lines of title."""
    lines = (
        (f"{path}: line {number}", line)
        for number, line in enumerate(read_text(path).split("\n"), start=1)
        if not line.lstrip().startswith("@!")
    )
    header = next((record for line in lines if (record := _record(*line)).fields), None)
    if header is None:
        raise InputError(f"{path}: the file is empty")
    for place, title in islice(lines, 2):
        if re.match(r"\s*[0-9]+\s*,\s*'", title):
            raise InputError(f"{place}: found a bus, but two lines of title follow the header")
    return header, [record for line in lines if (record := _record(*line)).fields]


def _record(place: str, line: str) -> _Record:
    data = _DATA.findall(line)[0]
    fields = _FIELD.findall(data.strip())
    while fields and not fields[-1]:
        fields.pop()
    return _Record(place, fields, line[len(data) :].lower())


def _revision(header: _Record, records: list[_Record]) -> int:
    if header.fields[0] not in ("", "0"):
        raise InputError(f"{header.place}: not a whole PSS/E case, whose header begins with 0")
    # Until revision 31 the header had no field for it, and a bus record had 11 fields.
    unstated = 30 if records and len(records[0].fields) == 11 else 33
    revision = header.code(2, "the revision", default=unstated, most=99)
    if revision not in REVISIONS:
        known = f"{REVISIONS[0]} to {REVISIONS[-1]}"
        raise InputError(f"{header.place}: revision {revision} is not read; save it as {known}")
    return revision


def _entries(
    records: list[_Record], revision: int, path: Path
) -> Iterator[tuple[str, list[_Record]]]:
    """Yield the records of each piece of equipment, with the name of their section."""
    cut_short = InputError(f"{path}: ends before its closing Q record; is it cut short?")
    sections = [name for name, since in _SECTIONS.items() if since <= revision]
    at = _first_bus(records) if revision >= 34 else 0
    while sections:
        if at >= len(records):
            raise cut_short
        record = records[at]
        if record.ends_file:
            return
        if record.ends_section:
            sections = _following(sections, record)
            at += 1
            continue
        size = _size(sections[0], record)
        entry = records[at : at + size]
        if at + size >= len(records):
            raise cut_short
        if any(part.ends_file or (part.ends_section and "end" in part.comment) for part in entry):
            raise InputError(f"{record.place}: this {sections[0]} entry needs {size} lines")
        yield sections[0], entry
        at += size
    # Old revisions have no Q record.
    if not records[-1].ends_section and not any(record.ends_file for record in records[at:]):
        raise cut_short


def _first_bus(records: list[_Record]) -> int:
    """Skip the optional system-wide data, whose records begin with a keyword."""
    for at, record in enumerate(records):
        if not record.fields[0][:1].isalpha():
            return at + record.ends_section
    return 0


def _following(sections: list[str], end: _Record) -> list[str]:
    """Move to the next section, or to the one that the comment names: writers omit some."""
    for at, name in enumerate(sections[1:], start=1):
        if f"begin {name} data" in end.comment:
            return sections[at:]
    named = next((name for name in _SECTIONS if f"begin {name} data" in end.comment), None)
    if named:
        raise InputError(f"{end.place}: the header's revision has no {named} data at this point")
    return sections[1:]


def _size(section: str, first: _Record) -> int:
    if section == "transformer":
        has_third_bus = any(first.fields[2:3]) and first.bus(2) != "0"
        return 5 if has_third_bus else 4
    return 3 if section.endswith(" dc") else 1
