"""Read CGMES, UCTE and XIIDM through pypowsybl."""

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ensemble.base.errors import InputError, described
from ensemble.formats.files import read_bytes, unpacked_name
from ensemble.formats.grids.parsed import NOWHERE, Branch, Bus, CoordinateKind, ParsedGrid
from ensemble.formats.recognition import import_extra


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
    station = network.get_voltage_levels()["substation_id"]
    positions = network.get_extensions("substationPosition")
    points = {name: (row.longitude, row.latitude) for name, row in positions.iterrows()}
    buses = [
        Bus(source, bus, True, points.get(station[level], NOWHERE), station[level] or "")
        for bus, level in network.get_bus_breaker_view_buses()["voltage_level_id"].items()
    ]
    return ParsedGrid(buses, list(_branches(network, source)), CoordinateKind.DEGREES)


def _branches(network: Any, source: str) -> Iterator[Branch]:
    def rows(table: str) -> dict[str, dict[str, Any]]:
        return dict(getattr(network, f"get_{table}")(all_attributes=True).to_dict("index"))

    def live(row: dict[str, Any], *sides: object) -> tuple[str, ...]:
        return tuple(row[f"bus_breaker_bus{side}_id"] for side in sides if row[f"connected{side}"])

    for table, sides in {
        "lines": "12",
        "2_windings_transformers": "12",
        "3_windings_transformers": "123",
    }.items():
        for row in rows(table).values():
            yield Branch(source, live(row, *sides), in_substation=table != "lines")
    for row in rows("switches").values():
        ends = row["bus_breaker_bus1_id"], row["bus_breaker_bus2_id"]
        if all(ends) and not row["open"]:
            yield Branch(source, ends, in_substation=True)
    # An HVDC line and a tie line each join two pieces of equipment that stand at buses.
    halves = "boundary_line" if hasattr(network, "get_boundary_lines") else "dangling_line"
    pieces = rows("lcc_converter_stations") | rows("vsc_converter_stations") | rows(f"{halves}s")
    for table, piece in {"hvdc_lines": "converter_station", "tie_lines": halves}.items():
        for row in rows(table).values():
            one, other = (pieces[row[f"{piece}{side}_id"]] for side in "12")
            yield Branch(source, live(one, "") + live(other, ""))
