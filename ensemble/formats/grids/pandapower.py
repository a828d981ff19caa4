"""Read a pandapower net as plain data, and get its electrical data from pandapower itself."""

import json
import logging
import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ensemble.base.errors import InputError, described
from ensemble.formats.cells import is_number, typed_ids
from ensemble.formats.files import excerpt, parse_json, read_text
from ensemble.formats.grids.parsed import (
    NOWHERE,
    Branch,
    Bus,
    CoordinateKind,
    ParsedGrid,
    branches_across_dc,
    parse_whole,
    report_unread,
)
from ensemble.formats.recognition import import_extra
from ensemble.formats.sheets import Worksheet
from ensemble.grid.electrical import Electrical, Equipment
from ensemble.grid.plane import Position
from ensemble.kernels import FloatArray, IntArray

log = logging.getLogger(__name__)

_ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
    "tcsc": ("from_bus", "to_bus"),
    "dcline": ("from_bus", "to_bus"),
}
_UNMODELLED = ("tcsc", "vsc", "line_dc", "b2b_vsc", "bi_vsc", "vsc_stacked", "vsc_bipolar")
_GENERATORS = ("gen", "sgen", "ext_grid")
# The elements that may feed in: the sign with which they do, and the columns that add up to it.
_INFEEDS = {
    **dict.fromkeys(_GENERATORS, (1, ["p_mw"])),
    **dict.fromkeys(["load", "storage"], (-1, ["p_mw"])),
    **dict.fromkeys(["ward", "xward"], (-1, ["ps_mw", "pz_mw"])),
    "asymmetric_load": (-1, ["p_a_mw", "p_b_mw", "p_c_mw"]),
    "asymmetric_sgen": (1, ["p_a_mw", "p_b_mw", "p_c_mw"]),
}
_SWITCHED_TABLE = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}


class _Element(NamedTuple):
    where: str
    cells: dict[str, Any]

    def reference(self, column: str) -> int:
        return parse_whole(str(self.cells.get(column)), column, self.where)

    def flag(self, column: str) -> bool:
        value = self.cells.get(column, True)
        if value not in (True, False):
            raise InputError(f"{self.where}: {column} must be true or false, not {excerpt(value)}")
        return bool(value)


class _NetTables(NamedTuple):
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
            index = parse_whole(str(label), f"a {table} index", str(self.path))
            if index in elements:
                raise InputError(f"{self.path}: {table} index {index} is listed twice")
            elements[index] = _Element(f"{self.path}: {table} index {index}", cells)
        return dict(sorted(elements.items()))


def read_pandapower(path: Path) -> ParsedGrid:
    return _parse_net(_load_net(read_text(path), path))


def workbook_case(path: Path, sheets: Sequence[Worksheet]) -> ParsedGrid | None:
    """Read what ``to_excel`` writes, if the workbook has its layout."""
    heads = {sheet.name: sheet.head[0].cells for sheet in sheets if sheet.head}
    if heads.get("bus", ["?"])[0] or "vn_kv" not in heads["bus"]:
        return None
    tables: dict[str, Any] = {}
    for sheet in (sheet for sheet in sheets if sheet.head):
        (_, *columns), *rows = (record.cells for record in sheet.records())
        data = [
            [*map(_cell_value, row[1:]), *[None] * len(columns)][: len(columns)] for row in rows
        ]
        frame = {"columns": columns, "index": [_cell_value(row[0]) for row in rows], "data": data}
        tables[sheet.name] = {"_class": "DataFrame", "_object": frame}
    for _, it in _rows(tables.pop("dtypes")) if "dtypes" in tables else ():
        if table := tables.get(it.get("element", "")):
            table.setdefault("dtype", {})[it.get("column")] = it.get("dtype")
    for _, parameters in _rows(tables.pop("parameters")) if "parameters" in tables else ():
        tables |= {key: value for key, value in parameters.items() if key not in tables}
    return _parse_net(_NetTables(path, tables))


def _cell_value(cell: str) -> object:
    if cell in ("", "True", "False"):
        return cell == "True" if cell else None
    if re.fullmatch("0|-?[1-9][0-9]{0,17}", cell):
        return int(cell)
    return float(cell) if is_number(cell) and re.search("[.e]", cell) else cell


def net_case(net: object, source: str) -> ParsedGrid:
    """Read a net in memory, which later changes to it leave as it was."""
    return _parse_net(_load_net(import_module("pandapower").to_json(net), Path(source)))


def _parse_net(net: _NetTables) -> ParsedGrid:
    """Read a net's buses, and all that joins them once its switches are taken into account."""
    elements, geodata = net.elements("bus"), net.elements("bus_geodata")
    names = _bus_ids(elements, net.path)
    buses = [
        Bus(bus.where, names[index], bus.flag("in_service"), _point(bus, geodata.get(index)))
        for index, bus in elements.items()
    ]
    power = partial(_electrical, net.tables, list(elements))
    return ParsedGrid(buses, list(_branches(net, names)), _coordinate_kind(buses), power)


def _load_net(text: str, path: Path) -> _NetTables:
    tables = parse_json(text, path)
    if isinstance(tables, dict):
        tables = tables.get("_object", tables)
    if isinstance(tables, str):
        tables = parse_json(tables, path)
    if not isinstance(tables, dict) or not tables.keys() >= {"bus", "line"}:
        raise InputError(f"{path}: not a pandapower net, which has a bus table and a line table")
    return _NetTables(path, tables)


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
    if all(names) and len(set(typed_ids(names))) == len(names):
        return dict(zip(buses, names, strict=True))
    if any(names):
        log.warning("%s: bus names are missing or repeated, so the ids are the index", path)
    return {index: str(index) for index in buses}


def _branches(net: _NetTables, names: dict[int, str]) -> Iterator[Branch]:
    def named(element: _Element, indices: list[int]) -> tuple[str, ...]:
        for index in indices:
            if index not in names:
                raise InputError(f"{element.where}: ends at unknown bus index {index}")
        return tuple(names[index] for index in indices)

    opened = set()
    for switch in net.elements("switch").values():
        table = _SWITCHED_TABLE.get(kind := str(switch.cells.get("et")))
        bus, other = switch.reference("bus"), switch.reference("element")
        if table is None:
            raise InputError(f"{switch.where}: et must be b, l, t or t3, not {excerpt(kind)}")
        if table == "bus":
            closed = switch.flag("closed")
            yield Branch(switch.where, named(switch, [bus, other]), closed, in_substation=closed)
        elif not switch.flag("closed"):
            opened.add((table, other, bus))
    converters = [it for it in net.elements("vsc").values() if it.flag("in_service")]
    dc_lines = [it for it in net.elements("line_dc").values() if it.flag("in_service")]
    yield from branches_across_dc(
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
            yield Branch(element.where, named(element, live), element.flag("in_service"))
            if table.startswith("trafo"):  # in one substation, whatever its switches say
                all_ends = [end for end in map(element.reference, columns) if end in names]
                yield Branch(element.where, named(element, all_ends), False, in_substation=True)


def _point(bus: _Element, geodata: _Element | None) -> Position:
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
        raise InputError(f"{bus.where}: its coordinates are not a point") from None


def _coordinate_kind(buses: list[Bus]) -> CoordinateKind:
    """Tell a map from a drawing, since a net stores both alike: a drawing is near its origin."""
    points = np.array([bus.point for bus in buses]).reshape(-1, 2)
    points = points[(np.abs(points) <= 360).all(axis=1) & points.any(axis=1)]
    far = len(points) and np.abs(points).max(axis=1).min() > 2 * np.ptp(points, axis=0).max()
    return CoordinateKind.PROBABLY_DEGREES if far else CoordinateKind.PROBABLY_PLANE


def _electrical(tables: Mapping[str, Any], buses: list[int]) -> Electrical:
    """Convert the tables of a net's JSON."""
    pandapower = import_extra("pandapower", "pandapower", "a net's electrical data")
    try:
        with warnings.catch_warnings(action="ignore"):
            net = _rebuild_net(pandapower, tables)
            convert = import_module("pandapower.converter.pypower.to_ppc").to_ppc
            return _from_ppc(
                net, convert(net, mode="pf", init="flat", check_connectivity=False), buses
            )
    except InputError:
        raise
    except Exception as error:  # it has no class of its own for a net that it cannot take
        raise InputError(f"pandapower cannot convert the net: {described(error)}") from None


def _rebuild_net(pandapower: Any, tables: Mapping[str, Any]) -> Any:
    """Rebuild a net from plain data. Its own reader would import whatever the file names."""
    net = pandapower.create_empty_network()
    net.format_version = tables.get("version", "2.0.0")
    for name, table in tables.items():
        is_frame = isinstance(table, dict) and table.get("_class") == "DataFrame"
        if isinstance(table, str | int | float) and name in net:
            net[name] = table
        elif is_frame and "res_" not in name and (found := dict(_rows(table))):
            net[name] = frame = pd.DataFrame.from_dict(found, orient="index")
            for column, dtype in table.get("dtype", {}).items():
                with suppress(KeyError, TypeError, ValueError):
                    frame[column] = frame[column].astype(dtype)
    net.controller = net.controller[:0]
    pandapower.convert_format(net)
    for name in _UNMODELLED:
        if name in net and net[name].in_service.any():
            raise InputError(f"the DC model has nothing for its {name} table")
    for name in ("line", "trafo", "trafo3w"):  # without this, the converter rates all at 100 MW
        net[name]["max_loading_percent"] = _column(net[name], "max_loading_percent", 100)
    return net


def _from_ppc(net: Any, ppc: Mapping[str, Any], buses: list[int]) -> Electrical:
    """Number the converter's nodes as the buses are, and add what it leaves out or nets off."""
    table, lookup = ppc["bus"].real, net._pd2ppc_lookups["bus"]
    own = lookup[buses]  # beyond the table for a bus that is out of service
    live = np.flatnonzero(own < len(table))
    node_of, node = np.full(len(table), -1), np.arange(len(buses))
    node_of[own[live[::-1]]] = live[::-1]
    node[live] = node_of[own[live]]
    equipment = Equipment(ppc["baseMVA"], node)
    for inner in np.flatnonzero(node_of < 0):
        node_of[inner] = equipment.add_inner_node()

    def in_service(name: str, *ends: str) -> tuple[pd.DataFrame, IntArray]:
        at = lookup[net[name][list(ends)].to_numpy(np.int64)]
        kept = net[name].in_service.to_numpy(bool) & (at < len(table)).all(axis=1)
        return net[name][kept], node_of[at[kept]]

    rest = np.zeros(equipment.nodes)  # of each node's net load, once these elements are taken out
    rest[node_of] = table[:, 2] + table[:, 4]
    for name, (sign, columns) in _INFEEDS.items():
        units, at = in_service(name, "bus")
        power = sum((_column(units, column, 0) for column in columns), np.zeros(len(units)))
        fed = sign * power * _column(units, "scaling", 1)
        most = _column(units, "max_p_mw", np.nan) if name in _GENERATORS else np.zeros(len(units))
        is_slack = _column(units, "slack", name == "ext_grid") != 0
        most = np.where(np.isnan(most), np.where(is_slack, np.inf, 0), most)
        equipment.generators += np.column_stack([at, np.where(is_slack, 0, fed), most]).tolist()
        if name not in ("gen", "ext_grid"):
            np.add.at(rest, at[:, 0], fed)
    equipment.loads = [(at, load) for at, load in enumerate(rest) if not abs(load) < 1e-9]

    links, at = in_service("dcline", "from_bus", "to_bus")
    sent = np.abs(power := _column(links, "p_mw", np.nan))
    received = sent * (1 - _column(links, "loss_percent", 0) / 100) - _column(links, "loss_mw", 0)
    sending_first = np.where(power[:, None] > 0, at, at[:, ::-1])
    equipment.dc_lines = np.column_stack([sending_first, -sent, received]).tolist()

    branch = ppc["branch"].real
    ends, rating = node_of[branch[:, :2].astype(np.int64)], np.nan_to_num(branch[:, 5])
    rows = np.flatnonzero(ppc["internal"]["branch_is"])
    first, end = net._pd2ppc_lookups["branch"].get("impedance", (0, 0))
    rating[(first <= rows) & (rows < end)] = 0  # its sn_mva is only the base of its per-unit values
    open_ended = (np.bincount(ends.ravel(), minlength=len(rest)) == 1) & (np.abs(rest) < 1e-9)
    open_ended[: len(buses)] = False
    circuits = np.column_stack([ends, branch[:, [3, 8, 9]], rating])
    equipment.circuits = circuits[~open_ended[ends].any(axis=1)].tolist()

    data = equipment.electrical(placeholders=True)
    island, shortfall = data.shortfalls()
    slacks = node_of[table[:, 1] == 3]  # they have no set output, and share what an island lacks
    sharing = np.bincount(island[slacks])[island[slacks]]
    data.output[slacks] += shortfall[island[slacks]] / sharing
    if (sharing > 1).any():
        log.warning(
            "The external grids of an island share its load equally, whatever their angles."
        )
    return data


def _column(table: pd.DataFrame, name: str, default: float) -> FloatArray:
    values = np.array(table.reindex(columns=[name])[name], float)
    return np.where(np.isnan(values), default, values)
