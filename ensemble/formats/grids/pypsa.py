"""Read a PyPSA network from its tables, at one snapshot. The rules are those of PyPSA's `lpf`."""

import logging
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ensemble.base.arguments import MAX_EDGES, MAX_NODES
from ensemble.base.errors import InputError, counted
from ensemble.formats.cells import as_number, id_positions, is_number, plain_id
from ensemble.formats.files import excerpt, read_bytes, require_at_most
from ensemble.formats.grids.bus_tables import frames_case
from ensemble.formats.grids.parsed import ParsedGrid
from ensemble.formats.recognition import import_extra
from ensemble.formats.sheets import SPACE, Worksheet
from ensemble.formats.tables import read_table
from ensemble.grid.electrical import Electrical, Equipment

log = logging.getLogger(__name__)

_JOINING = ("buses", "lines", "transformers", "links", "processes")
_SOURCES = ("generators", "storage_units", "stores")
_KINDS = (*_JOINING, *_SOURCES, "loads", "shunt_impedances", "line_types", "transformer_types")
_NAMED_ONLY = ("buses", "line_types", "transformer_types")
_TEXTS = (
    "name", "type", "carrier", "control", "active", "p_nom_extendable", "s_nom_extendable",
    "bus", *(f"bus{port}" for port in range(10)),
)  # fmt: skip
_NUMBERS = (
    "v_nom", "r", "x", "g", "length", "num_parallel", "tap_ratio", "tap_position", "phase_shift",
    "s_nom", "s_nom_opt", "s_max_pu", "p_nom", "p_nom_opt", "p_max_pu", "p_set", "sign",
    "build_year", "lifetime", "r_per_length", "x_per_length", "vsc", "vscr", "tap_neutral",
    "tap_step", "efficiency",
    *(f"{it}{port}" for it in ("efficiency", "rate") for port in range(10)),
)  # fmt: skip
_SERIES = re.compile(r"p0?|p_set|[ps]_max_pu|(efficiency|rate)[0-9]*|phase_shift|status")
_BASE_MVA = 100
_STOCHASTIC = "it is stochastic; take one of its scenarios with get_scenario"


class _Tables(NamedTuple):
    """A network's tables in any form. Time series are named as in ``loads-p_set``."""

    names: Sequence[str]
    static: Callable[[str], Mapping[Any, dict[str, Any]]]
    at_position: Callable[[str, int], Mapping[Any, Any]]


class _Component(NamedTuple):
    where: str
    cells: dict[str, Any]

    def text(self, key: str) -> str:
        return "" if pd.isna(value := self.cells.get(key)) else str(value).strip()

    def flag(self, key: str, default: bool = False) -> bool:
        text = plain_id(self.text(key).lower())
        return text in ("true", "1", "wahr", "vrai") if text else default

    def number(self, key: str, default: float = 0.0) -> float:
        try:
            text = self.text(key)
            value = as_number(text) if is_number(text) else float(text or default)
        except ValueError:
            raise InputError(f"{self.where}: {key} must be a number, not {excerpt(text)}") from None
        return default if math.isnan(value) else value


def pypsa_case(network: Any, source: str, snapshot: object) -> ParsedGrid:
    """Read a network in memory, which later changes to it leave as it was."""
    if getattr(network, "has_scenarios", False):
        raise InputError(f"{source}: {_STOCHASTIC}")
    frames = {kind: getattr(network, kind) for kind in _KINDS if hasattr(network, kind)}
    case = _topology(frames, source)
    for kind in list(frames):
        series = getattr(network, f"{kind}_t", {})
        frames |= {f"{kind}-{name}": frame for name, frame in series.items() if frame.size}
    frames["snapshots"] = network.snapshots.to_frame(index=False)
    tables = _Tables(
        [*frames],
        lambda name: frames[name].to_dict("index"),
        lambda name, position: frames[name].iloc[position].to_dict(),
    )
    return _with_power(case, tables, source, snapshot)


def read_netcdf(path: Path, snapshot: object = None) -> ParsedGrid:
    """Read what PyPSA's ``export_to_netcdf`` writes, which omits columns of mere defaults."""
    netcdf = import_extra("netCDF4", "netcdf", f"{path}: netCDF files")

    def values(variable: Any) -> Any:
        if " since " in getattr(variable, "units", ""):
            return netcdf.num2date(variable[:], variable.units).tolist()
        return variable[:].tolist()

    def frame(kind: str) -> pd.DataFrame:
        index = file[kind if kind == "snapshots" else f"{kind}_i"]
        require_at_most(MAX_NODES if kind == "buses" else MAX_EDGES, index.size, kind, path)
        columns = {
            name.removeprefix(f"{kind}_"): values(variable)
            for name, variable in file.variables.items()
            if variable.dimensions == index.dimensions
        }
        return pd.DataFrame(columns, values(index))

    def at_position(name: str, position: int) -> dict[Any, Any]:
        name = name.replace("-", "_t_")
        return dict(zip(values(file[f"{name}_i"]), file[name][position].tolist(), strict=True))

    data = read_bytes(path)
    try:
        with netcdf.Dataset("grid", memory=data) as file:
            names = [name.replace("_t_", "-").removesuffix("_i") for name in file.variables]
            if "buses" not in names:
                raise InputError(f"{path}: not a PyPSA network, which has buses")
            case = _topology({kind: frame(kind) for kind in _JOINING if kind in names}, str(path))
            tables = _Tables(names, lambda kind: frame(kind).to_dict("index"), at_position)
            return _with_power(case, tables, str(path), snapshot)
    except InputError:
        raise
    except (IndexError, KeyError, OSError, OverflowError, RuntimeError, TypeError, ValueError):
        raise InputError(f"{path}: not a readable netCDF file; is it cut short?") from None


def with_pypsa_power(
    case: ParsedGrid,
    sheets: Mapping[str, Callable[[], Sequence[Worksheet]]],
    source: str,
    snapshot: object,
) -> ParsedGrid:
    """Add the electrical data if these tables, of a folder or a workbook, are PyPSA's."""

    def rows(name: str) -> Iterator[list[str]]:
        """Split by the separator that gives the header the most cells."""
        ways = [way for way in sheets[name]() if not way.separator.startswith(SPACE)]
        best = max(ways, key=lambda way: [len(row.cells) for row in islice(way.records(), 1)])
        return (row.cells for row in best.records())

    def static(name: str) -> dict[str, dict[str, Any]]:
        if name == "snapshots" or next(rows(name), None) is None:
            header, *below = [*rows(name)] or [[]]
            return {cells[0]: dict(zip(header, cells, strict=False)) for cells in below}
        key = "bus0" if name in _JOINING[1:] else "name" if name in _NAMED_ONLY else "bus"
        columns = dict.fromkeys(_TEXTS + _NUMBERS, ())
        table = read_table(Path(source, name), columns, required=[key], sheets=sheets[name]())
        if len({row["name"] or row.cells[0] for row in table.rows}) < len(table.rows):
            raise InputError(f"{source}: two of its {name} have one name")
        return {
            row["name"] or row.cells[0]: {
                key: row.number(key) if key in _NUMBERS and is_number(row[key]) else row[key]
                for key in table.headers
            }
            for row in table.rows
        }

    def at_position(name: str, position: int) -> dict[str, str]:
        header = next(below := rows(name), [])
        if (cells := next(islice(below, position, None), None)) is None:
            raise InputError(f"{source}: {name} has fewer rows than there are snapshots")
        return dict(zip(header[1:], cells[1:], strict=False))

    is_pypsa = "buses" in sheets and (
        {"network", "snapshots"} & sheets.keys() or "v_nom" in next(rows("buses"), [])
    )
    if not is_pypsa:
        return case
    return _with_power(case, _Tables([*sheets], static, at_position), source, snapshot)


def _topology(frames: Mapping[str, pd.DataFrame], source: str) -> ParsedGrid:
    joining = {
        kind: frames[kind].filter(regex=r"^(x|y|v_nom|active|bus[0-9]+)$").rename_axis("name")
        for kind in _JOINING
        if kind == "buses" or len(frames.get(kind, ()))
    }
    joining["buses"] = joining["buses"].reindex(columns=["x", "y", "v_nom"], fill_value=0)
    return frames_case(joining, source)


def _with_power(case: ParsedGrid, tables: _Tables, source: str, snapshot: object) -> ParsedGrid:
    """Copy each component's values at the snapshot. Only a wrong snapshot is refused at once."""
    snapshots = "snapshots" in tables.names and tables.static("snapshots")
    rows = {key: _Component(source, cells) for key, cells in (snapshots or {"now": {}}).items()}
    labels = [_snapshot_label(*item) for item in rows.items()]
    position = _snapshot_position(labels, snapshot, source)
    taken = f"{source}: took the snapshot {excerpt(labels[position])}"
    if unchosen := snapshot is None and len(labels) > 1:
        taken += f", the first of {len(labels):,} (choose another with snapshot),"
    case = case._replace(has_snapshots=True)
    try:
        if {"scenario", "scenarios"} & {*tables.names}:
            raise InputError(_STOCHASTIC)
        components = {kind: _components(tables, kind, position, source) for kind in _KINDS}
        period = [*rows.values()][position].number("period", math.nan)
    except InputError as error:
        return case._replace(power=str(error))
    buses = [bus.id for bus in case.buses]
    return case._replace(power=partial(_electrical, components, buses, period, taken, unchosen))


def _components(tables: _Tables, kind: str, position: int, source: str) -> dict[str, _Component]:
    rows = tables.static(kind) if kind in tables.names else {}
    own = {str(n): _Component(f"{source}: {kind} {excerpt(n)}", it) for n, it in rows.items()}
    for table in dict.fromkeys(tables.names):
        prefix, _, key = table.partition("-")
        if prefix == kind and _SERIES.fullmatch(key):
            for name, value in tables.at_position(table, position).items():
                if str(name) in own:
                    own[str(name)].cells[key] = value
                else:
                    cause = "but there is no such component"
                    log.warning("%s: %s has a column %s, %s", source, table, excerpt(name), cause)
    return own


def _snapshot_label(key: object, row: _Component) -> str:
    if row.text("period"):
        return f"{row.text('period')} {row.text('timestep')}"
    return row.text("snapshot") or row.text("name") or str(key)


def _snapshot_position(labels: list[str], snapshot: object, source: str) -> int:
    def normal(label: str) -> str:
        """Spell a time in one way, also after an investment period."""
        with suppress(ValueError):
            if time := re.search(r"[0-9]{4}-[0-9]{2}-[0-9]{2}.*", label):
                return f"{label[: time.start()]}{pd.Timestamp(time[0])}"
        return plain_id(label)

    if snapshot is None:
        return 0
    text = " ".join(map(str, snapshot)) if isinstance(snapshot, tuple | list) else str(snapshot)
    if (wanted := normal(text.strip())) in (known := [normal(label) for label in labels]):
        return known.index(wanted)
    if re.fullmatch("[0-9]{1,9}", wanted) and int(wanted) < len(labels):
        return int(wanted)
    raise InputError(
        f"{source}: has no snapshot {excerpt(text)}; give a label from {excerpt(labels[0])} to "
        f"{excerpt(labels[-1])}, or a position from 0 to {len(labels) - 1}"
    )


def _electrical(
    components: dict[str, dict[str, _Component]],
    buses: list[str],
    period: float,
    taken: str,
    unchosen: bool,
) -> Electrical:
    network = _Network(components, buses, period)
    data = network.electrical()
    dispatch = "its solved dispatch, p" if network.dispatched else "its set points, p_set"
    level = logging.WARNING if unchosen or network.dispatched else logging.INFO
    log.log(level, "%s and %s", taken, dispatch)
    for what, wheres in network.notes.items():
        log.warning("%s: %s (%s in all)", wheres[0], what, counted(len(wheres), "component"))
    return data


class _Network:
    """Turns the components at one snapshot into equipment."""

    def __init__(
        self, components: dict[str, dict[str, _Component]], buses: list[str], period: float
    ) -> None:
        self.components, self.period = components, period
        self.equipment = Equipment(_BASE_MVA, range(len(buses)))
        self.positions = id_positions(buses)
        self.buses = {self.node(bus, name): bus for name, bus in components["buses"].items()}
        self.notes: dict[str, list[str]] = {}
        sources = self.active(*_SOURCES)
        self.dispatched = any(it.number("p") for it in sources)
        self.optimised = any(it.number("p_nom_opt") for it in sources)
        self.electric = {
            node
            for node, bus in self.buses.items()
            if re.search(r"^(AC|DC|)$|electr|volt|kV", bus.text("carrier"), re.IGNORECASE)
        }

    def active(self, *kinds: str) -> list[_Component]:
        return [
            it
            for kind in kinds
            for it in self.components[kind].values()
            if it.flag("active", True)
            and not self.period < it.number("build_year")
            and not self.period >= it.number("build_year") + it.number("lifetime", math.inf)
        ]

    def node(self, component: _Component, bus: str) -> int:
        if (node := self.positions.get(bus, self.positions.get(plain_id(bus)))) is None:
            raise InputError(f"{component.where}: stands at unknown bus {excerpt(bus)}")
        return node

    def limit(self, component: _Component, letter: str) -> float:
        """Return the most that a component can give or carry, as built or as optimised."""
        built = component.number(f"{letter}_nom")
        if component.flag(f"{letter}_nom_extendable"):
            if self.optimised:
                built = component.number(f"{letter}_nom_opt")
            else:
                self.note(
                    component, "is extendable but not optimised, so it keeps its present size"
                )
        share = component.number(f"{letter}_max_pu", 1) * component.number("status", 1)
        return built * share if share else 0.0

    def of_type(self, component: _Component, table: str) -> _Component | None:
        """Look a type up in the network's own table, or else in PyPSA's."""
        types = self.components[table]
        if (name := component.text("type")) and name not in types:
            pypsa = import_extra("pypsa", "pypsa", f"{component.where}: standard types")
            for key, cells in getattr(pypsa.Network(), table).to_dict("index").items():
                types.setdefault(key, _Component(key, cells))
            if name not in types:
                raise InputError(f"{component.where}: has the unknown type {excerpt(name)}")
        return types.get(name)

    def electrical(self) -> Electrical:
        for line in self.active("lines"):
            self.add_line(line)
        for transformer in self.active("transformers"):
            self.add_transformer(transformer)
        self.electric |= {int(node) for row in self.equipment.circuits for node in row[:2]}
        generators = self.add_at_buses()
        for kind in ("links", "processes"):
            for link in self.active(kind):
                self.add_link(link, is_process=kind == "processes")
        if not self.equipment.generators:
            raise InputError("it has no generators")
        return self.with_slacks(generators)

    def add_line(self, line: _Component) -> None:
        u, v = (self.node(line, line.text(end)) for end in ("bus0", "bus1"))
        key = "r" if self.buses[u].text("carrier") == "DC" else "x"
        ohms = line.number(key)
        if kind := self.of_type(line, "line_types"):
            if not (circuits := line.number("num_parallel", 1)):
                return
            ohms = kind.number(f"{key}_per_length") * line.number("length") / circuits
        if not (voltage := self.buses[u].number("v_nom", 1)):
            raise InputError(f"{self.buses[u].where}: its v_nom is 0")
        reactance = ohms * _BASE_MVA / voltage**2
        self.equipment.circuits.append((u, v, reactance, 1, 0, self.limit(line, "s")))

    def add_transformer(self, unit: _Component) -> None:
        u, v = (self.node(unit, unit.text(end)) for end in ("bus0", "bus1"))
        x, tap = unit.number("x"), unit.number("tap_ratio", 1)
        if kind := self.of_type(unit, "transformer_types"):
            if not (units := unit.number("num_parallel", 1)):
                return
            x = math.sqrt(abs(kind.number("vsc") ** 2 - kind.number("vscr") ** 2)) / 100 / units
            steps = unit.number("tap_position") - kind.number("tap_neutral")
            tap = 1 + steps * kind.number("tap_step") / 100
            unit.cells.update({key: kind.number(key) for key in ("s_nom", "phase_shift")})
        if not (size := unit.number("s_nom")):
            raise InputError(f"{unit.where}: its reactance is per unit of s_nom, which is 0")
        reactance, shift = x * _BASE_MVA / size, unit.number("phase_shift")
        self.equipment.circuits.append((u, v, reactance, tap, shift, self.limit(unit, "s")))

    def add_at_buses(self) -> dict[int, _Component]:
        """Return the generators that may be a slack, by their row of the equipment."""
        loads, rows, generators = self.equipment.loads, self.equipment.generators, {}
        for kind in (*_SOURCES, "loads", "shunt_impedances"):
            for it in self.active(kind):
                node, sign = (
                    self.node(it, it.text("bus")),
                    it.number("sign", 1 if kind in _SOURCES else -1),
                )
                if node not in self.electric:
                    self.note(it, "left out, since its bus carries no electricity")
                elif kind == "loads":
                    loads.append((node, -sign * it.number("p_set")))
                elif kind == "shunt_impedances":
                    voltage = self.buses[node].number("v_nom", 1)
                    loads.append((node, -sign * it.number("g") * voltage**2))
                else:
                    most = sign * self.limit(it, "p")
                    if re.fullmatch(r"load([ _-]?shed\w*)?", it.text("carrier"), re.IGNORECASE):
                        self.note(it, "stands for load shedding, so it cannot rise")
                        most = 0
                    elif kind == "generators":
                        generators[len(rows)] = it
                    rows.append((node, sign * it.number("p" if self.dispatched else "p_set"), most))
        return generators

    def add_link(self, link: _Component, *, is_process: bool) -> None:
        """Within the grid a link is a DC line. To another carrier it is a load or a generator."""
        sent = link.number(("p" if is_process else "p0") if self.dispatched else "p_set")
        ports = []
        for key in (key for key in link.cells if re.fullmatch("bus[0-9]+", key) and link.text(key)):
            name = f"rate{key[3:]}" if is_process else f"efficiency{key[3:] * (key != 'bus1')}"
            if (node := self.node(link, link.text(key))) in self.electric:
                ports.append((node, link.number(name, -1 if key == "bus0" else 1)))
        if len(ports) == 1:
            [(node, rate)] = ports
            self.equipment.generators.append((node, rate * sent, rate * self.limit(link, "p")))
        for at, (node, rate) in enumerate(ports[1:]):
            first, first_rate = ports[0]
            self.equipment.dc_lines.append(
                (first, node, first_rate * sent * (at == 0), rate * sent)
            )

    def with_slacks(self, generators: dict[int, _Component]) -> Electrical:
        """Let each island's slack generator, or else its first, make up what the others leave.

        It does so within its capacity. One that has no size stands for an external grid.
        """
        rows, slacks = self.equipment.generators, dict[int, int]()
        island, _ = self.equipment.electrical(placeholders=False).shortfalls()
        for row in sorted(generators, key=lambda row: generators[row].text("control") != "Slack"):
            slacks.setdefault(island[int(rows[row][0])], row)
        for row in slacks.values():
            unit = generators[row]
            if not unit.number("p_nom") and not (self.optimised and unit.flag("p_nom_extendable")):
                rows[row] = rows[row][0], 0, math.inf
        data = self.equipment.electrical(placeholders=False)
        _, shortfall = data.shortfalls()
        for own, row in slacks.items():
            node, output, most = rows[row]
            room = (
                (-max(output, 0), max(most - max(output, 0), 0))
                if most < math.inf
                else (-most, most)
            )
            data.output[int(node)] += np.clip(shortfall[own], *room)
        return data

    def note(self, component: _Component, why: str) -> None:
        self.notes.setdefault(why, []).append(component.where)
