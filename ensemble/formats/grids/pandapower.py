"""Read the JSON that pandapower's ``to_json`` writes, as plain data."""

import json
import logging
import math
import re
from collections.abc import Iterator, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ensemble.base.errors import InputError
from ensemble.formats.files import error_at, excerpt, read_text
from ensemble.formats.grids.case import (
    NOWHERE,
    Axes,
    Branch,
    Bus,
    Case,
    Point,
    across_dc,
    report_unread,
    whole_number,
)
from ensemble.formats.grids.pandapower_power import net_electrical
from ensemble.formats.headers import is_number
from ensemble.formats.ids import ids
from ensemble.formats.sheets import Sheet

log = logging.getLogger(__name__)

_ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
    "tcsc": ("from_bus", "to_bus"),
    "dcline": ("from_bus", "to_bus"),
}
_SWITCHED_TABLE = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}


class _Element(NamedTuple):
    place: str
    cells: dict[str, Any]

    def reference(self, column: str) -> int:
        return whole_number(str(self.cells.get(column)), column, self.place)

    def flag(self, column: str) -> bool:
        value = self.cells.get(column, True)
        if value not in (True, False):
            raise InputError(f"{self.place}: {column} must be true or false, not {excerpt(value)}")
        return bool(value)


class _Net(NamedTuple):
    path: Path
    tables: dict[str, Any]

    def elements(self, table: str) -> dict[int, _Element]:
        """Return a table's rows, in the order of their index."""
        try:
            rows = list(_rows(self.tables[table])) if table in self.tables else []
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            raise InputError(f"{self.path}: the {table} table is damaged") from None
        elements: dict[int, _Element] = {}
        for label, cells in rows:
            index = whole_number(str(label), f"a {table} index", str(self.path))
            if index in elements:
                raise InputError(f"{self.path}: {table} index {index} is listed twice")
            elements[index] = _Element(f"{self.path}: {table} index {index}", cells)
        return dict(sorted(elements.items()))


def read_pandapower(path: Path) -> Case:
    return _case(_load(read_text(path), path))


def workbook_case(path: Path, sheets: Sequence[Sheet]) -> Case | None:
    """Read what ``to_excel`` writes, if the workbook has its layout."""
    heads = {sheet.name: sheet.head[0].cells for sheet in sheets if sheet.head}
    if heads.get("bus", ["?"])[0] or "vn_kv" not in heads["bus"]:
        return None
    tables: dict[str, Any] = {}
    for sheet in (sheet for sheet in sheets if sheet.head):
        (_, *columns), *rows = (record.cells for record in sheet.records())
        data = [[*map(_value, row[1:]), *[None] * len(columns)][: len(columns)] for row in rows]
        frame = {"columns": columns, "index": [_value(row[0]) for row in rows], "data": data}
        tables[sheet.name] = {"_class": "DataFrame", "_object": frame}
    for _, it in _rows(tables.pop("dtypes")) if "dtypes" in tables else ():
        if table := tables.get(it.get("element", "")):
            table.setdefault("dtype", {})[it.get("column")] = it.get("dtype")
    for _, parameters in _rows(tables.pop("parameters")) if "parameters" in tables else ():
        tables |= {key: value for key, value in parameters.items() if key not in tables}
    return _case(_Net(path, tables))


def _value(cell: str) -> object:
    if cell in ("", "True", "False"):
        return cell == "True" if cell else None
    if re.fullmatch("0|-?[1-9][0-9]{0,17}", cell):
        return int(cell)
    return float(cell) if is_number(cell) and re.search("[.e]", cell) else cell


def net_case(net: object, source: str) -> Case:
    """Read a net in memory, which later changes to it leave as it was."""
    return _case(_load(import_module("pandapower").to_json(net), Path(source)))


def _case(net: _Net) -> Case:
    """Read a net's buses, and all that joins them once its switches are taken into account."""
    elements, geodata = net.elements("bus"), net.elements("bus_geodata")
    names = _bus_ids(elements, net.path)
    buses = [
        Bus(bus.place, names[index], bus.flag("in_service"), _point(bus, geodata.get(index)))
        for index, bus in elements.items()
    ]
    power = partial(net_electrical, net.tables, _rows, list(elements))
    return Case(buses, list(_branches(net, names)), _axes(buses), power)


def _load(text: str, path: Path) -> _Net:
    try:
        tables = _unwrap(json.loads(text))
    except json.JSONDecodeError as error:
        raise error_at(path, error.lineno, f"not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: has a number too long or a nesting too deep") from None
    if not isinstance(tables, dict) or not tables.keys() >= {"bus", "line"}:
        raise InputError(f"{path}: not a pandapower net, which has a bus table and a line table")
    return _Net(path, tables)


def _unwrap(value: Any) -> Any:
    """Return the content of an encoded object, which may itself be a string of JSON."""
    if isinstance(value, dict):
        value = value.get("_object", value)
    return json.loads(value) if isinstance(value, str) else value


def _rows(table: Any) -> Iterator[tuple[Any, dict[str, Any]]]:
    frame = _unwrap(table)
    if "columns" in frame:
        for label, cells in zip(frame["index"], frame["data"], strict=True):
            yield label, dict(zip(frame["columns"], cells, strict=True))
    else:  # early releases wrote one mapping for each column
        for label in next(iter(frame.values()), ()):
            yield label, {column: cells[label] for column, cells in frame.items()}


def _bus_ids(buses: dict[int, _Element], path: Path) -> dict[int, str]:
    """Use the names if they tell all buses apart, and otherwise the index for every bus."""
    cells = (bus.cells.get("name") for bus in buses.values())
    names = ["" if cell is None else " ".join(str(cell).split()) for cell in cells]
    if all(names) and len(set(ids(names))) == len(names):
        return dict(zip(buses, names, strict=True))
    if any(names):
        log.warning("%s: bus names are missing or repeated, so the ids are the index", path)
    return {index: str(index) for index in buses}


def _branches(net: _Net, names: dict[int, str]) -> Iterator[Branch]:
    def named(element: _Element, indices: list[int]) -> tuple[str, ...]:
        for index in indices:
            if index not in names:
                raise InputError(f"{element.place}: ends at unknown bus index {index}")
        return tuple(names[index] for index in indices)

    opened = set()
    for switch in net.elements("switch").values():
        table = _SWITCHED_TABLE.get(kind := str(switch.cells.get("et")))
        bus, other = switch.reference("bus"), switch.reference("element")
        if table is None:
            raise InputError(f"{switch.place}: et must be b, l, t or t3, not {excerpt(kind)}")
        if table == "bus":
            closed = switch.flag("closed")
            yield Branch(switch.place, named(switch, [bus, other]), closed, within=closed)
        elif not switch.flag("closed"):
            opened.add((table, other, bus))
    converters = [it for it in net.elements("vsc").values() if it.flag("in_service")]
    dc_lines = [it for it in net.elements("line_dc").values() if it.flag("in_service")]
    yield from across_dc(
        f"{net.path}: vsc",
        [(named(it, [it.reference("bus")])[0], it.reference("bus_dc")) for it in converters],
        [(it.reference("from_bus_dc"), it.reference("to_bus_dc")) for it in dc_lines],
    )
    for table in ("b2b_vsc", "bi_vsc", "vsc_stacked", "vsc_bipolar"):
        report_unread(net.path, len(net.elements(table)), f"the table {table}")
    for table, columns in _ENDS.items():
        for index, element in net.elements(table).items():
            ends = map(element.reference, columns)
            live = [end for end in ends if (table, index, end) not in opened]
            yield Branch(element.place, named(element, live), element.flag("in_service"))
            if table.startswith("trafo"):  # in one substation, whatever its switches say
                all_ends = [end for end in map(element.reference, columns) if end in names]
                yield Branch(element.place, named(element, all_ends), False, within=True)


def _point(bus: _Element, geodata: _Element | None) -> Point:
    """Read a bus's GeoJSON point, or its row of the table that releases before 3.0 kept."""
    try:
        if geometry := _unwrap(_unwrap(bus.cells.get("geo") or None)):  # twice in a workbook
            x, y = geometry["coordinates"][:2]
        elif geodata:
            x, y = geodata.cells["x"], geodata.cells["y"]
        else:
            return NOWHERE
        return math.nan if x is None else float(x), math.nan if y is None else float(y)
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise InputError(f"{bus.place}: its coordinates are not a point") from None


def _axes(buses: list[Bus]) -> Axes:
    """Tell a map from a drawing, since a net stores both alike: a drawing is near its origin."""
    points = np.array([bus.point for bus in buses]).reshape(-1, 2)
    points = points[(np.abs(points) <= 360).all(axis=1) & points.any(axis=1)]
    far = len(points) and np.abs(points).max(axis=1).min() > 2 * np.ptp(points, axis=0).max()
    return Axes.PROBABLY_DEGREES if far else Axes.PROBABLY_PLANE
