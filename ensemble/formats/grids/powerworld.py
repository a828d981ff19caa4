"""Read the buses, substations and branches of a PowerWorld auxiliary file."""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ensemble.base.errors import InputError
from ensemble.formats.files import excerpt, read_text
from ensemble.formats.grids.parsed import (
    NOWHERE,
    Branch,
    Bus,
    CoordinateKind,
    ParsedGrid,
    bus_number,
    number_or_zero,
    report_unread,
)
from ensemble.grid.plane import Position

log = logging.getLogger(__name__)

# Each field has a legacy name and a concise one.
_POSITION = {"latitude": "lat", "longitude": "lon"}
_BRANCH = {
    **dict.fromkeys(["busnum", "busnumfrom", "busnumrect"], "from"),
    **dict.fromkeys(["busnum:1", "busnumto", "busnuminv"], "to"),
    **dict.fromkeys(["busname_nomvolt", "busnamenomkvfrom", "namenomkvfrom"], "from name"),
    **dict.fromkeys(["busname_nomvolt:1", "busnamenomkvto", "namenomkvto"], "to name"),
    **dict.fromkeys(["dclmode", "controlmode"], "mode"),
    **dict.fromkeys(["linecircuit", "circuit"], "circuit"),
    **dict.fromkeys(["linestatus", "status"], "status"),
    **dict.fromkeys(["branchdevicetype", "linexfmr"], "device"),
}
_FIELDS = {
    "substation": {
        **dict.fromkeys(["subnum", "number"], "number"),
        **dict.fromkeys(["subname", "name"], "name"),
        **_POSITION,
    },
    "bus": {
        **dict.fromkeys(["busnum", "number"], "number"),
        **dict.fromkeys(["busname", "name"], "name"),
        **dict.fromkeys(["busnomvolt", "nomkv"], "voltage"),
        **dict.fromkeys(["subnum", "subnumber"], "substation"),
        **dict.fromkeys(["latitude:1", "sublatitude"], "substation lat"),
        **dict.fromkeys(["longitude:1", "sublongitude"], "substation lon"),
        **_POSITION,
    },
    **dict.fromkeys(["branch", "transformer", "dctransmissionline", "vscdcline"], _BRANCH),
}
_UNREAD = {"script": "a script, which is not run", "mtdcrecord": "multi-terminal DC lines"}

_TOKEN = re.compile(
    r"""(?P<subdata><SUBDATA\b(?s:.*?)(?:</SUBDATA>|\Z))
    | (?P<comment>//.*)
    | "(?:[^"\n]|"")*+"
    | [{},\n]
    | (?:[^\s{},"/]|/(?!/))++
    | (?P<stray>")""",
    re.IGNORECASE | re.VERBOSE,
)
_LEGACY_HEADER = re.compile(r"data\b[^(]*+\( ?(\w+) ?, ?\[([^\]]*+)\][^()]*+\)")
_CONCISE_HEADER = re.compile(r"(\w++)(?: \w++)? ?\((.*)\)")


class _Line(NamedTuple):
    where: str
    tokens: list[str]


class _Block(NamedTuple):
    where: str
    kind: str
    fields: list[str]
    lines: list[_Line]


class _AuxObject(NamedTuple):
    where: str
    values: dict[str, str]


def read_powerworld(path: Path) -> ParsedGrid:
    """Read a case in either header style. A later block may add fields to an earlier object."""
    substations: dict[tuple[str, ...], _AuxObject] = {}
    buses: dict[tuple[str, ...], _AuxObject] = {}
    branches: dict[tuple[str, ...], _AuxObject] = {}
    for block in _blocks(path):
        if block.kind in _UNREAD and block.lines:
            report_unread(block.where, len(block.lines), _UNREAD[block.kind])
        elif block.kind in _FIELDS:
            known = {"substation": substations, "bus": buses}.get(block.kind, branches)
            _update(known, block, _numbers_by_name(buses) if known is branches else {})
    if buses and not branches:
        log.warning("%s: no branches were found; is the file cut short?", path)
    return ParsedGrid(
        [
            Bus(bus.where, key[0], True, _locate(bus, substations), _substation(bus))
            for key, bus in buses.items()
        ],
        [Branch(it.where, key[:2], _is_closed(it), _is_within(it)) for key, it in branches.items()],
        CoordinateKind.DEGREES,
        substation_names={key[0]: it.values.get("name", "") for key, it in substations.items()},
    )


def _name_key(name: str, voltage: str) -> tuple[str, float]:
    return name.strip().lower(), round(number_or_zero([voltage], 0), 1)


def _numbers_by_name(
    buses: dict[tuple[str, ...], _AuxObject],
) -> dict[tuple[str, float], list[str]]:
    """A bus's second key is its name and voltage, as in "Alder_138.00"."""
    numbers = defaultdict(list)
    for (number,), (_, values) in buses.items():
        numbers[_name_key(values.get("name", ""), values.get("voltage", ""))].append(number)
    return numbers


def _update(
    known: dict[tuple[str, ...], _AuxObject],
    block: _Block,
    by_name: dict[tuple[str, float], list[str]],
) -> None:
    is_branch = _FIELDS[block.kind] is _BRANCH
    numbers = ["from", "to"] if is_branch else ["number"]
    seen: set[tuple[str, ...]] = set()
    for where, values in _objects(block):
        for end in (end for end in numbers if end not in values and f"{end} name" in values):
            name, _, voltage = values[f"{end} name"].rpartition("_")
            if len(found := by_name.get(_name_key(name, voltage), [])) != 1:
                raise InputError(
                    f"{where}: {len(found)} buses are called {excerpt(values[f'{end} name'])}"
                )
            values[end] = found[0]
        if not values.keys() >= set(numbers):
            raise InputError(f"{block.where}: this {block.kind} block lacks its number fields")
        key = tuple(bus_number(values[field], where) for field in numbers)
        if is_branch:
            key = (*sorted(key), values.get("circuit", "1"), "dc" * ("dc" in block.kind))
        if key in seen and not is_branch:
            raise InputError(f"{where}: {block.kind} {key[0]} is listed twice")
        if key in seen:  # parallel circuits that the block does not tell apart
            key = (*key, where)
        seen.add(key)
        implied = {"device": "transformer"} if block.kind == "transformer" else {}
        known.setdefault(key, _AuxObject(where, {})).values.update(values | implied)


def _is_closed(branch: _AuxObject) -> bool:
    status = branch.values.get("status", "closed")
    if status.lower() not in ("open", "closed"):
        shown = excerpt(status)
        raise InputError(f"{branch.where}: the status must be Open or Closed, not {shown}")
    return status.lower() == "closed" and branch.values.get("mode", "").lower() != "blocked"


def _is_within(branch: _AuxObject) -> bool:
    device = branch.values.get("device", "").lower()
    is_switch = "breaker" in device or "disconnect" in device
    return device.startswith(("transformer", "yes")) or (is_switch and _is_closed(branch))


def _substation(bus: _AuxObject) -> str:
    number = bus_number(bus.values.get("substation") or "0", bus.where)
    return "" if number == "0" else number


def _locate(bus: _AuxObject, substations: dict[tuple[str, ...], _AuxObject]) -> Position:
    """Return a bus's own position, or else its substation's."""
    points = [_point(bus, "lon", "lat"), _point(bus, "substation lon", "substation lat")]
    if number := bus.values.get("substation"):
        substation = substations.get((bus_number(number, bus.where),))
        points.append(_point(substation, "lon", "lat") if substation else NOWHERE)
    return next((p for p in points if p != (0, 0) and not all(map(math.isnan, p))), NOWHERE)


def _point(owner: _AuxObject, *fields: str) -> Position:
    texts = [owner.values.get(field) or "nan" for field in fields]
    try:
        longitude, latitude = map(float, texts)
    except ValueError:
        shown = " and ".join(map(excerpt, texts))
        raise InputError(f"{owner.where}: {shown} are not a longitude and a latitude") from None
    return longitude, latitude


def _objects(block: _Block) -> Iterator[_AuxObject]:
    """Yield a block's objects. Each begins on a new line, and may run over several."""
    names = [_FIELDS[block.kind].get(field.removesuffix(":0")) for field in block.fields]
    cells: list[str] = []
    where = block.where
    for line in block.lines:
        where = where if cells else line.where
        cells += _cells(line.tokens)
        if len(cells) > len(names):
            break
        if len(cells) == len(names):
            yield _AuxObject(where, {n: cell for n, cell in zip(names, cells, strict=True) if n})
            cells = []
    if cells:
        raise InputError(f"{where}: the values do not match the block's {len(names)} fields")


def _cells(tokens: list[str]) -> list[str]:
    if "," in tokens:
        cells = [""]
        for token in tokens:
            if token == ",":
                cells.append("")
            else:
                cells[-1] += token
        tokens = cells
    return [token.strip('"').strip() for token in tokens]


def _blocks(path: Path) -> Iterator[_Block]:
    header: list[_Line] = []
    block = None
    for line in _lines(path):
        if line.tokens == ["{"] and header:
            block, header = _open(header), []
        elif line.tokens == ["}"] and block:
            yield block
            block = None
        elif line.tokens in (["{"], ["}"]):
            raise InputError(f'{line.where}: unexpected "{line.tokens[0]}"')
        else:
            (block.lines if block else header).append(line)
    if block or header:
        where = block.where if block else header[0].where
        raise InputError(f"{where}: this block is never closed; is the file cut short?")


def _open(header: list[_Line]) -> _Block:
    where = header[0].where
    text = " ".join(token for line in header for token in line.tokens).lower()
    if re.match(r"script\b", text):
        return _Block(where, "script", [], [])
    found = (_LEGACY_HEADER if re.match(r"data\b", text) else _CONCISE_HEADER).fullmatch(text)
    if not found:
        raise InputError(f"{where}: expected a header such as DATA (Bus, [BusNum, BusName])")
    return _Block(where, found[1], found[2].replace(",", " ").split(), [])


def _lines(path: Path) -> Iterator[_Line]:
    """Yield the tokens of each line that has any. A brace counts as a line of its own."""
    number = 1
    tokens: list[str] = []
    for match in _TOKEN.finditer(read_text(path) + "\n"):
        token = match[0]
        if match["stray"]:
            raise InputError(f"{path}: line {number}: a quote is never closed; is it cut short?")
        if token in ("\n", "{", "}") or match["subdata"]:
            if tokens:
                yield _Line(f"{path}: line {number}", tokens)
            if token in ("{", "}"):
                yield _Line(f"{path}: line {number}", [token])
            tokens = []
            number += token.count("\n")
        elif not match["comment"]:
            tokens.append(token)
