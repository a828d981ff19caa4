"""Take the electrical data from the records of a PSS/E RAW file."""

import math
from pathlib import Path

from ensemble.base.errors import InputError
from ensemble.formats.grids.psse_links import later_links
from ensemble.formats.grids.psse_records import ISOLATED, Record, ends_of, entries, revision_of
from ensemble.grid.electrical import Electrical

_OPEN = -1
"""Stands for the node at an end that is out of service."""


def psse_electrical(header: Record, records: list[Record], path: Path) -> Electrical:
    revision = revision_of(header, records)
    plant = _Plant(header.number(1, 100), revision)
    for section, entry in entries(records, revision, path):
        buses, live = ends_of(section, entry, revision)
        for link in later_links(entry, revision) if section == "later" else ():
            if link.in_service:
                raise InputError(
                    f"{link.place}: the DC model has no multi-terminal lines or series FACTS"
                )
        if not buses:
            plant.add_at_bus(section, entry[0])
            continue
        ends = [plant.node(bus, entry[0]) if k in live else _OPEN for k, bus in enumerate(buses)]
        if section == "transformer":
            plant.add_transformer(entry, ends)
        elif _OPEN not in ends:
            plant.add_line(section, entry, *ends)
    nodes, circuits = range(len(plant.buses)), [c for c in plant.circuits if _OPEN not in c[:2]]
    return Electrical.of(plant.base, nodes, plant.load, plant.generators, circuits, plant.dc_lines)


class _Plant:
    """The equipment so far, in the rows that `Electrical.of` takes."""

    def __init__(self, base: float, revision: int) -> None:
        self.base, self.revision = base, revision
        self.buses: dict[str, tuple[int, Record]] = {}
        self.load: list[float] = []
        self.generators: list[tuple[float, ...]] = []
        self.circuits: list[tuple[float, ...]] = []
        self.dc_lines: list[tuple[float, ...]] = []

    def node(self, bus: str, record: Record) -> int:
        if bus not in self.buses:
            raise InputError(f"{record.place}: there is no bus {bus}")
        position, own = self.buses[bus]
        return _OPEN if own.number(3) == ISOLATED else position

    def add_at_bus(self, section: str, record: Record) -> None:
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

    def add_line(self, section: str, entry: list[Record], u: int, v: int) -> None:
        first, number = entry[0], entry[0].number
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
            fed = [end.number(3) if end.number(1) == 2 else 0 for end in entry[1:]]
            if all(end.number(1) for end in entry[1:]):
                self.dc_lines.append((u, v, fed[0] - fed[1], fed[1] - fed[0]))

    def add_transformer(self, entry: list[Record], ends: list[int]) -> None:
        """Add one circuit for two windings, and for three a star around a new node."""
        first, impedances, *windings = entry
        ratio_code, impedance_code = first.number(4, 1), first.number(5, 1)
        taps, reactances = [], []
        for k, winding in enumerate(windings):
            voltage = self.buses[first.bus(k)][1].number(2) if first.bus(k) in self.buses else 0
            if ratio_code == 2 and not voltage:
                raise InputError(f"{first.place}: a winding is in kV, but its bus has no voltage")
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
