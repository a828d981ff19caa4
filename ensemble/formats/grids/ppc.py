"""Read the tables that MATPOWER and PYPOWER share, and the IEEE systems that are known by name."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from ensemble.base.arguments import MAX_FILE_BYTES
from ensemble.base.errors import InputError
from ensemble.formats.files import require_at_most
from ensemble.formats.grids.parsed import (
    Branch,
    Bus,
    ParsedGrid,
    branches_across_dc,
    bus_number,
    number_or_zero,
    parse_whole,
    report_unread,
)
from ensemble.grid.buses import PowerData
from ensemble.grid.electrical import Electrical, Equipment
from ensemble.kernels import FloatArray, IntArray

BUILT_IN_GRIDS = {"ieee30": "case30", "ieee118": "case118", "ieee300": "case300"}
ISOLATED = 4

STATUS_COLUMN = {"bus": 1, "branch": 10, "dcline": 2}
POWER_COLUMNS = {
    "bus": (0, 1, 2, 4),  # number, type, load, conductance
    "gen": (0, 1, 8, 7),  # bus, output, maximum, status
    "branch": (0, 1, 3, 8, 9, 5, 10),  # ends, reactance, tap, shift, rating, status
    "dcline": (0, 1, 3, 15, 16, 2),  # ends, power that enters, fixed and relative loss, status
}
_BASE_KV, _TAP, _SHIFT = 9, 8, 9

EXTENSION = re.compile(
    r"(?:ne_|dc)(?:branch|conv)|(?:branch|conv|line)_?(?:dc|ne)\w*|switch|breaker|pst|sssc"
    r"|trafo\w*|transformer\w*|storage|load|shunt"
)
"""The names of further tables that join buses, or bear on the flows."""
_FLAGS = {"switch": [4, 6], "convdc": [21], "branchdc": [8]}
_MOST_CELLS = MAX_FILE_BYTES // 8
_MATACDC_WIDTH = 20  # there a converter's row does not name its AC bus

MatrixRow = tuple[str, list[str]]
"""Where it stands, and its cells."""


def ieee_case(name: str) -> ParsedGrid:
    return ppc_case(
        getattr(import_module(f"pypower.{BUILT_IN_GRIDS[name]}"), BUILT_IN_GRIDS[name])(), name
    )


def ppc_case(ppc: Mapping[str, Any], source: str) -> ParsedGrid:
    """Read a PYPOWER case, which later changes to it leave as it was."""
    tables = {}
    for name in POWER_COLUMNS:
        if name not in ppc and name in ("bus", "branch"):
            raise InputError(f'{source}: has no "{name}" table; is it a whole PYPOWER case?')
        try:
            tables[name] = np.array(ppc.get(name, ()), complex, ndmin=2).real
            if tables[name].ndim > 2:
                raise ValueError
        except (TypeError, ValueError):
            raise InputError(f'{source}: "{name}" is not a table of numbers') from None
        require_at_most(_MOST_CELLS, tables[name].size, f"cells in its {name} table", source)
    for name in filter(EXTENSION.fullmatch, map(str, ppc)):
        with suppress(TypeError, ValueError):
            tables[name] = np.array(ppc[name], float, ndmin=2)
    rows = {
        name: [
            (f"{source}: {name} row {number}", [str(cell) for cell in cells])
            for number, cells in enumerate(table.tolist())
            if cells
        ]
        for name, table in tables.items()
        if name != "gen"
    }
    case = tables_to_grid(rows, partial(ppc_electrical, ppc.get("baseMVA"), tables))
    return with_extensions(
        case, {name: rows[name] for name in filter(EXTENSION.fullmatch, rows)}, {}
    )


def with_extensions(
    case: ParsedGrid, tables: Mapping[str, list[MatrixRow]], columns: Mapping[str, list[str]]
) -> ParsedGrid:
    """Add the switches and the DC grids of PowerModels, and count what else there is."""
    ends: dict[str, list[tuple[str, str, str]]] = {"switch": [], "convdc": [], "branchdc": []}
    for name, rows in tables.items():
        kind = {"dcconv": "convdc", "dcbranch": "branchdc"}.get(name, name)
        if kind not in ends or (kind == "convdc" and rows and len(rows[0][1]) == _MATACDC_WIDTH):
            report_unread(rows[0][0] if rows else "", len(rows), f"the table {name}")
            continue
        names = columns.get(name, [])
        flags = [at for at, title in enumerate(names) if title in ("state", "status")] or _FLAGS[
            kind
        ]
        for where, cells in rows:
            if len(cells) < 2:
                raise InputError(f"{where}: a row of {name} needs two buses")
            if all(number_or_zero(cells, at) for at in flags if at < len(cells)):
                ends[kind].append((where, bus_number(cells[0], where), bus_number(cells[1], where)))
    added = [Branch(where, (u, v), in_substation=True) for where, u, v in ends["switch"]]
    for where, _, _ in ends["convdc"][:1]:
        converters = [(bus, node) for _, node, bus in ends["convdc"]]
        added += branches_across_dc(where, converters, [line[1:] for line in ends["branchdc"]])
    if not added:
        return case
    unsolved = "the DC model has nothing for its switches or its DC grid"
    return case._replace(branches=case.branches + added, power=unsolved)


def tables_to_grid(tables: Mapping[str, list[MatrixRow]], power: PowerData) -> ParsedGrid:
    case, voltage = ParsedGrid([], [], power=power), {}
    for where, cells in tables["bus"]:
        bus = Bus(where, bus_number(cells[0], where), _status("bus", where, cells) != ISOLATED)
        case.buses.append(bus)
        voltage[bus.id] = number_or_zero(cells, _BASE_KV)
    for name in ("branch", "dcline"):
        for where, cells in tables.get(name, ()):
            if len(cells) < 2:
                raise InputError(f"{where}: a branch needs two buses")
            ends = tuple(bus_number(cell, where) for cell in cells[:2])
            low, high = sorted(voltage.get(end, 0) for end in ends)
            turns = number_or_zero(cells, _TAP) or number_or_zero(cells, _SHIFT) or 0 < low < high
            in_substation = name == "branch" and bool(turns)
            case.branches.append(
                Branch(where, ends, _status(name, where, cells) != 0, in_substation)
            )
    return case


def _status(table: str, where: str, cells: list[str]) -> int:
    column = STATUS_COLUMN[table]
    return parse_whole(cells[column], f"column {column + 1}", where) if column < len(cells) else 1


def ppc_electrical(base_mva: object, tables: Mapping[str, FloatArray]) -> Electrical:
    """Keep what is in service."""
    if not isinstance(base_mva, int | float | np.number):
        raise InputError("it has no baseMVA")
    buses, *tables_in_use = (_power_columns(name, tables.get(name)) for name in POWER_COLUMNS)
    position = {number: at for at, number in enumerate(buses[:, 0].tolist())}
    live = buses[:, 1] != ISOLATED

    def in_service(rows: FloatArray, ends: int) -> FloatArray:
        for number in set(rows[:, :ends].ravel().tolist()) - position.keys():
            raise InputError(f"a generator stands at unknown bus {number:g}")
        at: IntArray = np.vectorize(position.get, [np.int64])(rows[:, :ends])
        kept = (rows[:, -1] > 0) & live[at].all(axis=1)
        return np.column_stack([at[kept], rows[kept, ends:-1]])

    generators, circuits, dc_lines = map(in_service, tables_in_use, (1, 2, 2))
    equipment = Equipment(float(base_mva), range(len(buses)))
    for node in np.flatnonzero(live).tolist():
        equipment.loads += [(node, buses[node, 2]), (node, buses[node, 3])]
    equipment.generators, equipment.circuits = generators.tolist(), circuits.tolist()
    for u, v, sent, fixed_loss, relative_loss in dc_lines.tolist():
        equipment.dc_lines.append((u, v, -sent, sent - fixed_loss - relative_loss * sent))
    return equipment.electrical(placeholders=True)


def _power_columns(name: str, table: FloatArray | None) -> FloatArray:
    wanted = list(POWER_COLUMNS[name])
    if table is None or not table.size:
        if name == "gen":
            raise InputError("it has no generators")
        return np.empty((0, len(wanted)))
    if name == "dcline" and 4 < table.shape[1] <= max(wanted):  # the loss is PF − PT
        loss = table[:, 3] - table[:, 4]
        return np.column_stack([table[:, [0, 1, 3]], loss, np.zeros(len(table)), table[:, 2]])
    if table.shape[1] <= max(wanted):
        raise InputError(f"its {name} table has {table.shape[1]} columns of {max(wanted) + 1}")
    return table[:, wanted]
