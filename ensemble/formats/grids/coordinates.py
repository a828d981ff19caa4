"""Join a table of coordinates to a case, by bus or by substation."""

import logging
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ensemble.base.errors import InputError, counted
from ensemble.formats.files import excerpt
from ensemble.formats.grids.bus_tables import read_places
from ensemble.formats.grids.case import NOWHERE, Bus, Case
from ensemble.formats.ids import id_positions, plain_id
from ensemble.kernels import IntArray

log = logging.getLogger(__name__)


def with_places(case: Case, path: Path, first_bus: IntArray) -> Case:
    """Replace a case's coordinates. A bus that the table leaves out lies at its substation."""
    table, by_substation = read_places(path)
    rows = [row for row in table.buses if not all(map(math.isnan, row.point))]
    as_buses, as_stations = _as_buses(rows, case), _as_substations(rows, case)
    by_bus = any(as_buses) and not (by_substation and any(as_stations))
    found = as_buses if by_bus else as_stations
    if not any(found):
        listed = f"it begins with {excerpt(rows[0].id)}" if rows else "it has no coordinates"
        raise InputError(
            f"{path}: fits no bus or substation of the grid; {listed}, "
            f"and the grid with bus {excerpt(case.buses[0].id)}"
        )
    if strays := [row.id for row, buses in zip(rows, found, strict=True) if not buses]:
        some = counted(len(strays), "row")
        log.warning("%s: the grid has nothing for %s, such as %s", path, some, excerpt(strays[0]))

    of_bus: dict[int, Bus] = {}
    of_station: dict[int, Bus] = {}
    for row, buses in zip(rows, found, strict=True):
        for bus in buses:
            if of_bus.setdefault(bus, row).point != row.point:
                raise InputError(f"{row.place}: {excerpt(row.id)} is given a second position")
            other = of_station.setdefault(first_bus[bus], row)
            if by_substation and other.point != row.point:
                raise InputError(
                    f"{row.place}: {excerpt(row.id)} and {excerpt(other.id)} are buses of one "
                    "substation, and the case has no substations of these names; list buses instead"
                )

    def placed(position: int, bus: Bus) -> Bus:
        row = of_bus.get(position) or of_station.get(first_bus[position])
        if row is None:
            return bus._replace(point=NOWHERE)
        station = (by_bus and row.substation) or bus.substation
        return bus._replace(place=row.place, point=row.point, substation=station)

    return case._replace(buses=[placed(*each) for each in enumerate(case.buses)], axes=table.axes)


def _as_buses(rows: Sequence[Bus], case: Case) -> list[list[int]]:
    known = id_positions([bus.id for bus in case.buses])
    positions = (known.get(row.id, known.get(plain_id(row.id))) for row in rows)
    return [[] if position is None else [position] for position in positions]


def _as_substations(rows: Sequence[Bus], case: Case) -> list[list[int]]:
    by_id, by_name = defaultdict(list), defaultdict(list)
    for position, bus in enumerate(case.buses):
        by_id[plain_id(bus.substation)].append(position)
        by_name[case.substation_names.get(bus.substation, "").casefold()].append(position)
    return [by_id[plain_id(row.id)] or by_name[row.id.casefold()] for row in rows]
