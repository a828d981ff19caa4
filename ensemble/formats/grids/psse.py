"""Read the buses, branches and substations of a PSS/E RAW file."""

import logging
from collections.abc import Iterator
from functools import partial
from itertools import pairwise, takewhile
from pathlib import Path

from ensemble.base.errors import InputError
from ensemble.formats.grids.case import NOWHERE, Axes, Branch, Bus, Case, Point
from ensemble.formats.grids.psse_links import later_links
from ensemble.formats.grids.psse_power import psse_electrical
from ensemble.formats.grids.psse_records import (
    ISOLATED,
    Record,
    ends_of,
    entries,
    read_records,
    revision_of,
)

log = logging.getLogger(__name__)


def read_psse(path: Path) -> Case:
    """Read buses, lines, switching devices, transformers, DC lines and FACTS devices."""
    header, records = read_records(path)
    revision = revision_of(header, records)
    if header.fields[:1] == ["1"]:
        log.warning("%s: its header says that it adds to another case; it was read by itself", path)
    buses, last = [], header
    branches: list[Branch] = []
    for section, entry in entries(records, revision, path):
        first, last = entry[0], entry[-1]
        ends, live = ends_of(section, entry, revision)
        if section == "later":
            branches += later_links(entry, revision)
            last = first
        elif section == "bus":
            in_service = first.code(3, "the bus type", most=ISOLATED) != ISOLATED
            buses.append(Bus(first.place, first.bus(0), in_service))
        elif ends:
            joined = tuple(ends[end] for end in live) if live or len(ends) > 2 else tuple(ends)
            within = section == "transformer" or ("switching" in section and bool(live))
            branches.append(Branch(first.place, joined, bool(live), within))

    stations: dict[str, tuple[Point, str]] = {}
    names: dict[str, str] = {}
    try:
        rest = records[records.index(last) :] if buses and revision >= 34 else []
        for station, nodes in _substations(rest):
            names[station.bus(0)] = station.fields[1].strip("'\" ")
            stations |= {node.bus(2): (_position(station), station.bus(0)) for node in nodes}
    except InputError as error:
        log.warning("%s; the substations are left out", error)
        stations = {}
    buses = [Bus(*bus[:3], *stations.get(bus.id, (NOWHERE, ""))) for bus in buses]
    power = partial(psse_electrical, header, records, path)
    return Case(buses, branches, Axes.DEGREES, power, names)


def _substations(records: list[Record]) -> Iterator[tuple[Record, list[Record]]]:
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


def _position(station: Record) -> Point:
    longitude, latitude = station.number(3), station.number(2)
    if not (-180 <= longitude <= 360 and abs(latitude) <= 90):
        raise InputError(f"{station.place}: {latitude:g} and {longitude:g} are not degrees")
    return longitude, latitude
