"""Read the buses, branches, substations and electrical data of a PSS/E RAW file."""

import logging
import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise, takewhile
from pathlib import Path

from ensemble.base.errors import InputError
from ensemble.formats.grids.parsed import NOWHERE, Branch, Bus, CoordinateKind, ParsedGrid
from ensemble.formats.grids.psse_records import (
    ISOLATED,
    PsseRecord,
    equipment_ends,
    equipment_records,
    file_revision,
    later_branches,
    read_records,
)
from ensemble.grid.electrical import Electrical
from ensemble.grid.plane import Position

log = logging.getLogger(__name__)


def read_psse(path: Path) -> ParsedGrid:
    """Read buses, lines, switching devices, transformers, DC lines and FACTS devices."""
    header, records = read_records(path)
    revision = file_revision(header, records)
    if header.fields[:1] == ["1"]:
        log.warning("%s: its header says that it adds to another case; it was read by itself", path)
    buses, last = [], header
    branches: list[Branch] = []
    for section, parts in equipment_records(records, revision, path):
        first, last = parts[0], parts[-1]
        ends, live = equipment_ends(section, parts, revision)
        if section == "later":
            branches += later_branches(parts, revision)
            last = first
        elif section == "bus":
            in_service = first.code(3, "the bus type", most=ISOLATED) != ISOLATED
            buses.append(Bus(first.where, first.bus(0), in_service))
        elif ends:
            joined = tuple(ends[end] for end in live) if live or len(ends) > 2 else tuple(ends)
            in_substation = section == "transformer" or ("switching" in section and bool(live))
            branches.append(Branch(first.where, joined, bool(live), in_substation))

    stations: dict[str, tuple[Position, str]] = {}
    names: dict[str, str] = {}
    try:
        rest = records[records.index(last) :] if buses and revision >= 34 else []
        for station, nodes in _substations(rest):
            names[station.bus(0)] = station.fields[1].strip("'\" ")
            stations |= {
                node.bus(2): (_substation_position(station), station.bus(0)) for node in nodes
            }
    except InputError as error:
        log.warning("%s; the substations are left out", error)
        stations = {}
    buses = [Bus(*bus[:3], *stations.get(bus.id, (NOWHERE, ""))) for bus in buses]
    power = partial(_electrical, header, records, path)
    return ParsedGrid(buses, branches, CoordinateKind.DEGREES, power, names)


def _substations(records: list[PsseRecord]) -> Iterator[tuple[PsseRecord, list[PsseRecord]]]:
    """Yield each substation's record with those of its nodes.

    Writers omit some of the sections before these, so they are known by their shape: a number, a
    name and two or three quantities, straight after a closing 0.
    """
    inner_lists = 0  # of a substation's nodes, switches and terminals
    for at, (before, record) in enumerate(pairwise(records), start=1):
        if inner_lists:
            inner_lists -= record.ends_section
        elif before.ends_section and record.is_text(1) and len(record.fields) in (4, 5):
            following = (records[later] for later in range(at + 1, len(records)))
            yield record, list(takewhile(lambda node: len(node.fields) > 2, following))
            inner_lists = 3


def _substation_position(station: PsseRecord) -> Position:
    longitude, latitude = station.number(3), station.number(2)
    if not (-180 <= longitude <= 360 and abs(latitude) <= 90):
        raise InputError(f"{station.where}: {latitude:g} and {longitude:g} are not degrees")
    return longitude, latitude


_OPEN = -1
"""Stands for the node at an end that is out of service."""


def _electrical(header: PsseRecord, records: list[PsseRecord], path: Path) -> Electrical:
    revision = file_revision(header, records)
    equipment = _Equipment(header.number(1, 100), revision)
    for section, parts in equipment_records(records, revision, path):
        buses, live = equipment_ends(section, parts, revision)
        for link in later_branches(parts, revision) if section == "later" else ():
            if link.in_service:
                raise InputError(
                    f"{link.where}: the DC model has no multi-terminal lines or series FACTS"
                )
        if not buses:
            equipment.add_at_bus(section, parts[0])
            continue
        ends = [
            equipment.node(bus, parts[0]) if k in live else _OPEN for k, bus in enumerate(buses)
        ]
        if section == "transformer":
            equipment.add_transformer(parts, ends)
        elif _OPEN not in ends:
            equipment.add_line(section, parts, *ends)
    nodes, circuits = (
        range(len(equipment.buses)),
        [c for c in equipment.circuits if _OPEN not in c[:2]],
    )
    return Electrical.of(
        equipment.base, nodes, equipment.load, equipment.generators, circuits, equipment.dc_lines
    )


class _Equipment:
    """The equipment so far, in the rows that `Electrical.of` takes."""

    def __init__(self, base: float, revision: int) -> None:
        self.base, self.revision = base, revision
        self.buses: dict[str, tuple[int, PsseRecord]] = {}
        self.load: list[float] = []
        self.generators: list[tuple[float, ...]] = []
        self.circuits: list[tuple[float, ...]] = []
        self.dc_lines: list[tuple[float, ...]] = []

    def node(self, bus: str, record: PsseRecord) -> int:
        if bus not in self.buses:
            raise InputError(f"{record.where}: there is no bus {bus}")
        position, own = self.buses[bus]
        return _OPEN if own.number(3) == ISOLATED else position

    def add_at_bus(self, section: str, record: PsseRecord) -> None:
        number, old = record.number, self.revision < 31  # when a bus's record held its shunt
        if section == "bus":
            self.buses[record.bus(0)] = len(self.load), record
            self.load.append(number(4) if old and number(3) != ISOLATED else 0.0)
        if section not in ("load", "fixed shunt", "generator"):
            return
        if (node := self.node(record.bus(0), record)) == _OPEN:
            return
        if section == "generator":
            status = 14 if self.revision < 35 else 15
            if number(status, 1):
                self.generators.append((node, number(2), number(status + 2, 9999)))
        elif number(2, 1) and section == "fixed shunt":
            self.load[node] += number(3)
        elif number(2, 1):  # constant power, current and admittance, less embedded generation
            voltage = self.buses[record.bus(0)][1].number(8 if old else 7, 1)
            embedded = number(14) * number(16) if self.revision >= 34 else 0
            self.load[node] += number(5) + number(7) * voltage + number(9) * voltage**2 - embedded

    def add_line(self, section: str, parts: list[PsseRecord], u: int, v: int) -> None:
        first, number = parts[0], parts[0].number
        if section == "branch":
            rating, shunts = (6, 9) if self.revision < 34 else (7, 19)
            self.circuits.append((u, v, number(4), 1, 0, number(rating)))
            self.load[u] += self.base * number(shunts)
            self.load[v] += self.base * number(shunts + 2)
        elif section == "system switching device":
            self.circuits.append(
                (u, v, number(3, 1e-4), 1, 0, 0 if first.is_text(4) else number(4))
            )
        elif section == "two-terminal dc":  # set in MW, or in amperes at a voltage in kV
            power = abs(number(3)) * (1 if number(1) == 1 else number(4) / 1000)
            self.dc_lines.append((u, v, -power, power))
        else:  # one converter sets the power that it feeds in, and the other the voltage
            fed = [end.number(3) if end.number(1) == 2 else 0 for end in parts[1:]]
            if all(end.number(1) for end in parts[1:]):
                self.dc_lines.append((u, v, fed[0] - fed[1], fed[1] - fed[0]))

    def add_transformer(self, parts: list[PsseRecord], ends: list[int]) -> None:
        """Add one circuit for two windings, and for three a star around a new node."""
        first, impedances, *windings = parts
        ratio_code, impedance_code = first.number(4, 1), first.number(5, 1)
        taps, reactances = [], []
        for k, winding in enumerate(windings):
            voltage = self.buses[first.bus(k)][1].number(2) if first.bus(k) in self.buses else 0
            if ratio_code == 2 and not voltage:
                raise InputError(f"{first.where}: a winding is in kV, but its bus has no voltage")
            nominal = winding.number(1) / voltage if winding.number(1) and voltage else 1
            scale = {2: 1 / (voltage or 1), 3: nominal}.get(int(ratio_code), 1)
            taps.append(winding.number(0, 1 / scale if ratio_code == 2 else 1) * scale)
            x, own_base = impedances.number(3 * k + 1), impedances.number(3 * k + 2) or self.base
            if impedance_code == 3:  # the loss in W, and the magnitude of the impedance
                x = math.sqrt(max(x**2 - (impedances.number(3 * k) / 1e6 / own_base) ** 2, 0))
            reactances.append(x if impedance_code == 1 else x * self.base / own_base * nominal**2)
        settings = [(winding.number(2), winding.number(3)) for winding in windings]
        if len(windings) == 2:
            self.circuits.append((*ends, reactances[0], taps[0] * taps[1], *settings[0]))
            return
        self.load.append(0.0)
        for k in range(3):
            leg = sum(reactances) / 2 - reactances[(k + 1) % 3]
            self.circuits.append((ends[k], len(self.load) - 1, leg, taps[k], *settings[k]))
