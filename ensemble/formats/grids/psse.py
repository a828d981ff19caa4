"""Read the buses, branches, substations and electrical data of a PSS/E RAW file."""

import logging
import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise, takewhile
from pathlib import Path

import numpy as np

from ensemble.base.errors import InputError, counted
from ensemble.formats.grids.parsed import NOWHERE, Branch, Bus, CoordinateKind, ParsedGrid
from ensemble.formats.grids.psse_records import (
    ISOLATED,
    PsseRecord,
    equipment_ends,
    equipment_records,
    file_revision,
    later_branches,
    later_sections,
    read_records,
)
from ensemble.grid.electrical import Electrical, Equipment
from ensemble.grid.plane import Position

log = logging.getLogger(__name__)

_OPEN = -1
"""Stands for the node at an end that is out of service."""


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


def _electrical(header: PsseRecord, records: list[PsseRecord], path: Path) -> Electrical:
    revision = file_revision(header, records)
    sections = list(equipment_records(records, revision, path))
    buses = [parts[0] for section, parts in sections if section == "bus"]
    reader = _EquipmentReader(header.number(1, 100), revision, buses)
    later = next((parts for section, parts in sections if section == "later"), [])
    for link in (link for link in later_branches(later, revision) if link.in_service):
        raise InputError(f"{link.where}: the DC model has no multi-terminal lines or series FACTS")
    for section, rows in later_sections(later, revision):
        if section == "impedance correction" and revision < 34:  # then they become complex
            reader.corrections = {row.number(0): row for row in rows}
        sections += [(section, [row]) for row in rows if section == "induction machine"]
    for section, parts in sections:
        ids, live = equipment_ends(section, parts, revision)
        ends = [reader.node(bus, parts[0]) if k in live else _OPEN for k, bus in enumerate(ids)]
        if not ends:
            reader.add_at_bus(section, parts[0])
        elif section == "transformer":
            reader.add_transformer(parts, ends)
        elif _OPEN not in ends:
            reader.add_line(section, parts, *ends)
    for where in reader.uncorrected[:1]:
        some = counted(len(reader.uncorrected), "winding")
        log.warning("%s: left out the impedance correction of %s, from this one on", where, some)
    return reader.equipment.electrical(placeholders=True)


class _EquipmentReader:
    """Turns records into equipment, by the positions of their fields in this revision."""

    def __init__(self, base: float, revision: int, buses: list[PsseRecord]) -> None:
        self.base, self.revision = base, revision
        self.buses = {record.bus(0): (node, record) for node, record in enumerate(buses)}
        self.equipment = Equipment(base, range(len(buses)))
        self.corrections: dict[float, PsseRecord] = {}
        self.uncorrected: list[str] = []

    def node(self, bus: str, record: PsseRecord) -> int:
        if bus not in self.buses:
            raise InputError(f"{record.where}: there is no bus {bus}")
        position, own = self.buses[bus]
        return _OPEN if own.number(3) == ISOLATED else position

    def add_at_bus(self, section: str, record: PsseRecord) -> None:
        number, old = record.number, self.revision < 31  # when a bus's record held its shunt
        is_machine = section == "induction machine" and len(record.fields) > 13
        if section not in ("bus", "load", "fixed shunt", "generator") and not is_machine:
            return
        if (node := self.node(record.bus(0), record)) == _OPEN:
            return
        loads = self.equipment.loads
        if section == "generator":
            status = 14 if self.revision < 35 else 15
            if number(status, 1):
                self.equipment.generators.append((node, number(2), number(status + 2, 9999)))
        elif section == "bus":
            loads.append((node, number(4) if old else 0))
        elif number(2, 1) and section != "load":
            loads.append((node, number(13 if is_machine else 3)))
        elif number(2, 1):  # constant power, current and admittance, and embedded generation
            voltage = self.buses[record.bus(0)][1].number(8 if old else 7, 1)
            loads.append((node, number(5) + number(7) * voltage + number(9) * voltage**2))
            loads.append((node, -number(14) * number(16) if self.revision >= 34 else 0))

    def add_line(self, section: str, parts: list[PsseRecord], u: int, v: int) -> None:
        first, number, equipment = parts[0], parts[0].number, self.equipment
        if section == "branch":
            rating, shunts = (6, 9) if self.revision < 34 else (7, 19)
            equipment.circuits.append((u, v, number(4), 1, 0, number(rating)))
            equipment.loads += (u, self.base * number(shunts)), (v, self.base * number(shunts + 2))
        elif section == "system switching device":
            limit = 0 if first.is_text(4) else number(4)
            equipment.circuits.append((u, v, number(3, 1e-4), 1, 0, limit))
        elif section == "two-terminal dc":  # set in MW, or in amperes at a voltage in kV
            power = abs(number(3)) * (1 if number(1) == 1 else number(4) / 1000)
            equipment.dc_lines.append((u, v, -power, power))
        elif all(end.number(1) for end in parts[1:]):
            # A converter of type 2 states the power that it feeds in, and the other may do so too.
            one, other = (end.number(3) if end.number(1) == 2 else 0 for end in parts[1:])
            if one * other > 0:
                raise InputError(f"{first.where}: both converters send, or both receive")
            equipment.dc_lines.append((u, v, one or -other, other or -one))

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
            # MATPOWER writes a ratio of 0 for the default.
            taps.append((winding.number(0) or (1 / scale if ratio_code == 2 else 1)) * scale)
            x, own_base = impedances.number(3 * k + 1), impedances.number(3 * k + 2) or self.base
            if impedance_code == 3:  # the loss in W, and the magnitude of the impedance
                x = math.sqrt(max(x**2 - (impedances.number(3 * k) / 1e6 / own_base) ** 2, 0))
            reactances.append(x if impedance_code == 1 else x * self.base / own_base * nominal**2)
        if len(windings) == 2:
            legs = [(ends[0], ends[1], reactances[0], taps[0] * taps[1])]
        else:
            star, half = self.equipment.add_inner_node(), sum(reactances) / 2
            legs = [(ends[k], star, half - reactances[(k + 1) % 3], taps[k]) for k in range(3)]
        for (u, v, x, tap), winding, ratio in zip(legs, windings, taps, strict=False):
            if _OPEN not in (u, v):
                x *= self.correction(winding, ratio)
                self.equipment.circuits.append((u, v, x, tap, winding.number(2), winding.number(3)))
        if _OPEN not in legs[0][:2]:  # the magnetising conductance: per unit, or as a loss in W
            scale = self.base if first.number(6, 1) == 1 else 1e-6
            self.equipment.loads.append((ends[0], first.number(7) * scale))

    def correction(self, winding: PsseRecord, ratio: float) -> float:
        """Return the factor on a winding's impedance at its ratio or, for a shifter, its angle."""
        if not (number := winding.number({34: 22, 35: 23, 36: 23}.get(self.revision, 13))):
            return 1
        table = self.corrections.get(number)
        pairs = table and [(table.number(at), table.number(at + 1)) for at in range(1, 23, 2)]
        if not (points := sorted(pair for pair in pairs or () if pair[1])):
            self.uncorrected.append(winding.where)
            return 1
        by_angle = abs(winding.number(6)) in (3, 5) or points[0][0] < 0.5 or points[-1][0] > 1.5
        return float(np.interp(winding.number(2) if by_angle else ratio, *np.transpose(points)))
