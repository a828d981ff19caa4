"""Read CGMES, UCTE and XIIDM through pypowsybl."""

import io
import logging
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ensemble.base.errors import InputError, described
from ensemble.formats.files import excerpt, read_bytes, unpacked_name
from ensemble.formats.grids.parsed import NOWHERE, Branch, Bus, CoordinateKind, ParsedGrid
from ensemble.formats.recognition import import_extra
from ensemble.grid.buses import first_of_groups
from ensemble.grid.electrical import Electrical, Equipment

log = logging.getLogger(__name__)

_Cells = dict[str, Any]
_Tables = Mapping[str, dict[Any, _Cells]]

_BASE_MVA = 100
_SIDES = {"lines": "12", "2_windings_transformers": "12", "3_windings_transformers": "123"}
_SIDE_NUMBERS = {"ONE": "1", "TWO": "2", "THREE": "3"}
_PIECES = ("converter_station", "boundary_line", "dangling_line")
_TABLES = (
    *_SIDES, "voltage_levels", "bus_breaker_view_buses", "switches", "loading_limits",
    "generators", "batteries", "loads", "shunt_compensators",
    "boundary_lines", "boundary_lines_generation", "tie_lines",
    "hvdc_lines", "lcc_converter_stations", "vsc_converter_stations",
    "voltage_source_converters", "dc_nodes",
)  # fmt: skip


def read_powsybl(path: Path) -> ParsedGrid:
    """Read a file, or a folder of CGMES profiles. The buses are those between breakers."""
    powsybl = import_extra("pypowsybl", "powsybl", f"{path}: CGMES, UCTE and XIIDM")
    files = sorted(path.glob("*.[xX][mM][lL]")) if path.is_dir() else [path]
    # It goes by extensions, and would otherwise also read whatever lies beside a file.
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for file in files:
            data = read_bytes(file)
            own = unpacked_name(file).suffix.lower()
            known = own in (".jiidm", ".biidm") or b"iec.ch/TC57" in data[:20_000]
            suffix = ".uct" if data.lstrip().startswith(b"##") else ".xiidm"
            archive.writestr(unpacked_name(file).name if known else f"grid{suffix}", data)
    try:
        network = powsybl.network.load_from_binary_buffers([io.BytesIO(buffer.getvalue())])
    except powsybl.PyPowsyblError as error:
        raise InputError(f"{path}: pypowsybl cannot read it: {described(error)[:200]}") from None
    return powsybl_case(network, str(path))


def powsybl_case(network: Any, source: str) -> ParsedGrid:
    """Read a network in memory, which later changes to it leave as it was."""
    tables = _copy_tables(network)
    positions = network.get_extensions("substationPosition")
    points = {name: (row.longitude, row.latitude) for name, row in positions.iterrows()}
    buses = []
    for bus, row in tables["bus_breaker_view_buses"].items():
        station = tables["voltage_levels"][row["voltage_level_id"]]["substation_id"] or ""
        buses.append(Bus(source, bus, True, points.get(station, NOWHERE), station))
    power = partial(_electrical, tables, source)
    return ParsedGrid(buses, list(_branches(tables, source)), CoordinateKind.DEGREES, power)


def _copy_tables(network: Any) -> _Tables:
    """Return the tables in physical units, under the names that the latest pypowsybl has."""
    tables, per_unit, network.per_unit = {}, network.per_unit, False
    try:
        for name in _TABLES:
            old_name = name.replace("boundary", "dangling").replace("loading", "operational")
            get = getattr(network, f"get_{name}", None) or getattr(network, f"get_{old_name}", None)
            with warnings.catch_warnings(action="ignore"):  # of old columns, which are not used
                frame = get(all_attributes=True) if get else pd.DataFrame()
            tables[name] = (frame.reset_index() if frame.index.nlevels > 1 else frame).to_dict(
                "index"
            )
        droops = network.get_extensions("hvdcAngleDroopActivePowerControl")
    finally:
        network.per_unit = per_unit
    return tables | {"droops": droops.to_dict("index")}


def _pairs(tables: _Tables) -> Iterator[tuple[str, str, _Cells, _Cells]]:
    """Yield each HVDC line and tie line, with the two pieces of equipment that it joins."""
    pieces = tables["lcc_converter_stations"] | tables["vsc_converter_stations"]
    pieces |= tables["boundary_lines"]
    for table in ("hvdc_lines", "tie_lines"):
        for name, row in tables[table].items():
            kind = next(it for it in _PIECES if f"{it}1_id" in row)
            yield table, name, pieces[row[f"{kind}1_id"]], pieces[row[f"{kind}2_id"]]


def _live_buses(row: _Cells, *sides: str) -> tuple[str, ...]:
    return tuple(row[f"bus_breaker_bus{side}_id"] for side in sides if row[f"connected{side}"])


def _closed_switches(tables: _Tables) -> list[tuple[str, str]]:
    rows = (row for row in tables["switches"].values() if not row["open"])
    return [
        ends
        for row in rows
        if all(ends := (row["bus_breaker_bus1_id"], row["bus_breaker_bus2_id"]))
    ]


def _branches(tables: _Tables, source: str) -> Iterator[Branch]:
    for table, sides in _SIDES.items():
        for row in tables[table].values():
            yield Branch(source, _live_buses(row, *sides), in_substation=table != "lines")
    for ends in _closed_switches(tables):
        yield Branch(source, ends, in_substation=True)
    for *_, one, other in _pairs(tables):
        yield Branch(source, _live_buses(one, "") + _live_buses(other, ""))


def _electrical(tables: _Tables, source: str) -> Electrical:
    """Take the set points and the present taps, as PowSyBl's DC load flow does."""
    if tables["voltage_source_converters"] or tables["dc_nodes"]:
        raise InputError("the DC model has nothing for its detailed DC grid")
    reader = _EquipmentReader(tables)
    reader.add_branches()
    reader.add_at_buses()
    for table, name, one, other in _pairs(tables):
        if one["connected"] and other["connected"] and table == "tie_lines":
            reader.add_tie_line(name, one, other)
        elif one["connected"] and other["connected"]:
            reader.add_hvdc_line(tables[table][name], one, other)
            if tables["droops"].get(name, {}).get("enabled"):
                cause = "its AC emulation is left out, and it carries its set point"
                log.warning("%s: HVDC line %s: %s", source, excerpt(name), cause)
    return reader.equipment.electrical(placeholders=False)


class _EquipmentReader:
    """Turns rows in ohms and kV into equipment. Closed switches fuse their buses."""

    def __init__(self, tables: _Tables) -> None:
        self.tables = tables
        position = {bus: at for at, bus in enumerate(tables["bus_breaker_view_buses"])}
        switches = [[position[end] for end in ends] for ends in _closed_switches(tables)]
        nowhere = np.full((len(position), 2), np.nan)
        fused = first_of_groups(nowhere, np.array(switches, np.int64).reshape(-1, 2))
        self.node_of = dict(zip(position, fused.tolist(), strict=True))
        self.equipment = Equipment(_BASE_MVA, fused)
        self.limits = defaultdict(list)
        for row in tables["loading_limits"].values():
            if row["acceptable_duration"] == -1 and row.get("selected", True) and row["value"] > 0:
                self.limits[row["element_id"], _SIDE_NUMBERS.get(row["side"], "")].append(row)

    def node(self, row: _Cells, side: str = "") -> int:
        return int(self.node_of[row[f"bus_breaker_bus{side}_id"]])

    def voltage(self, row: _Cells, side: str = "") -> float:
        return float(self.tables["voltage_levels"][row[f"voltage_level{side}_id"]]["nominal_v"])

    def rating(self, name: str, row: _Cells, *sides: str) -> float:
        """Return the least permanent limit at these sides in MW, at the nominal voltage."""
        limits = [
            it["value"]
            * (3**0.5 * self.voltage(row, side) / 1000 if it["type"] == "CURRENT" else 1)
            for side in sides
            for it in self.limits[name, side]
        ]
        return float(min(limits, default=np.inf))

    def add_branches(self) -> None:
        circuits = self.equipment.circuits
        for table in ("lines", "2_windings_transformers"):
            for name, row in self.tables[table].items():
                if row["connected1"] and row["connected2"]:
                    one, other = self.voltage(row, "1"), self.voltage(row, "2")
                    x = (
                        row["x" if table == "lines" else "x_at_current_tap"]
                        * _BASE_MVA
                        / (one * other)
                    )
                    settings = 1 / row.get("rho", 1), -row.get("alpha", 0)
                    rating = self.rating(name, row, "1", "2")
                    circuits.append(
                        (self.node(row, "1"), self.node(row, "2"), x, *settings, rating)
                    )
        for name, row in self.tables["3_windings_transformers"].items():
            star = self.equipment.add_inner_node()
            for side in (side for side in "123" if row[f"connected{side}"]):
                x = row[f"x{side}_at_current_tap"] * _BASE_MVA
                x /= self.voltage(row, side) * row["rated_u0"]
                settings = 1 / row[f"rho{side}"], -row[f"alpha{side}"]
                rating = self.rating(name, row, side)
                circuits.append((self.node(row, side), star, x, *settings, rating))

    def add_at_buses(self) -> None:
        tables, loads, generators = self.tables, self.equipment.loads, self.equipment.generators
        for bus, row in tables["bus_breaker_view_buses"].items():
            loads.append((self.node_of[bus], np.nan_to_num(row.get("fictitious_p0", 0))))
        for table in ("generators", "batteries", "loads", "shunt_compensators", "boundary_lines"):
            for name, row in tables[table].items():
                if not row["connected"] or row.get("paired"):
                    continue
                if table in ("generators", "batteries"):
                    generators.append((self.node(row), row["target_p"], row["max_p"]))
                elif table == "shunt_compensators":
                    loads.append((self.node(row), np.nan_to_num(row["g"]) * self.voltage(row) ** 2))
                else:
                    loads.append((self.node(row), row["p0"]))
                if table == "boundary_lines" and (unit := tables[f"{table}_generation"].get(name)):
                    generators.append(
                        (self.node(row), *np.nan_to_num([unit["target_p"], unit["max_p"]]))
                    )

    def add_tie_line(self, name: str, one: _Cells, other: _Cells) -> None:
        x = (one["x"] + other["x"]) * _BASE_MVA / (self.voltage(one) * self.voltage(other))
        halves = self.tables["boundary_lines"].items()
        rating = min(self.rating(key, row, "") for key, row in halves if row["tie_line_id"] == name)
        self.equipment.circuits.append((self.node(one), self.node(other), x, 1, 0, rating))

    def add_hvdc_line(self, line: _Cells, one: _Cells, other: _Cells) -> None:
        if line["converters_mode"] != "SIDE_1_RECTIFIER_SIDE_2_INVERTER":
            one, other = other, one
        direct = line["target_p"] * (1 - one["loss_factor"] / 100)
        direct -= line["r"] * (direct / line["nominal_v"]) ** 2
        received = direct * (1 - other["loss_factor"] / 100)
        self.equipment.dc_lines.append(
            (self.node(one), self.node(other), -line["target_p"], received)
        )
