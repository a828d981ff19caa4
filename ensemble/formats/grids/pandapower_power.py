"""Get a pandapower net's electrical data, through pandapower's own converter."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csgraph

from ensemble.base.errors import InputError, described
from ensemble.formats.recognition import library
from ensemble.grid.electrical import Electrical
from ensemble.kernels import FloatArray, IntArray

_UNMODELLED = ("tcsc", "vsc", "line_dc")

Rows = Callable[[Any], Iterable[tuple[Any, dict[str, Any]]]]


def net_electrical(tables: Mapping[str, Any], rows: Rows, buses: list[int]) -> Electrical:
    """Convert the tables of a net's JSON, of which `rows` reads one."""
    pandapower = library("pandapower", "pandapower", "a net's electrical data")
    try:
        with warnings.catch_warnings(action="ignore"):
            net = _net(pandapower, tables, rows)
            convert = import_module("pandapower.converter.pypower.to_ppc").to_ppc
            return _electrical(
                net, convert(net, mode="pf", init="flat", check_connectivity=False), buses
            )
    except InputError:
        raise
    except Exception as error:  # it has no class of its own for a net that it cannot take
        raise InputError(f"pandapower cannot convert the net: {described(error)}") from None


def _net(pandapower: Any, tables: Mapping[str, Any], rows: Rows) -> Any:
    """Rebuild a net from plain data. Its own reader would import whatever the file names."""
    net = pandapower.create_empty_network()
    net.format_version = tables.get("version", "2.0.0")
    for name, table in tables.items():
        is_frame = isinstance(table, dict) and table.get("_class") == "DataFrame"
        if isinstance(table, str | int | float) and name in net:
            net[name] = table
        elif is_frame and "res_" not in name and (found := dict(rows(table))):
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
        net[name]["max_loading_percent"] = np.nan_to_num(
            _column(net[name], "max_loading_percent"), nan=100
        )
    return net


def _electrical(net: Any, ppc: Mapping[str, Any], buses: list[int]) -> Electrical:
    """Number the converter's nodes as the buses are, and add what it leaves out or nets off."""
    table, branch, lookup = ppc["bus"].real, ppc["branch"].real, net._pd2ppc_lookups["bus"]
    own = lookup[buses]  # beyond the table for a bus that is out of service
    live = np.flatnonzero(own < len(table))
    node_of = np.full(len(table), -1)
    node_of[own[live[::-1]]] = live[::-1]
    inner = node_of < 0
    node_of[inner] = len(buses) + np.arange(inner.sum())
    node, load = np.arange(len(buses)), np.zeros(len(buses) + inner.sum())
    node[live], load[node_of] = node_of[own[live]], table[:, 2] + table[:, 4]

    def in_service(name: str, *ends: str) -> tuple[pd.DataFrame, IntArray]:
        at = lookup[net[name][list(ends)].to_numpy(np.int64)]
        kept = net[name].in_service.to_numpy(bool) & (at < len(table)).all(axis=1)
        return net[name][kept], node_of[at[kept]]

    generators = []
    for name in ("gen", "sgen", "ext_grid"):
        units, at = in_service(name, "bus")
        output = np.nan_to_num(_column(units, "p_mw") * _column(units, "scaling"))
        most = np.nan_to_num(_column(units, "max_p_mw"), nan=np.inf if name == "ext_grid" else 0)
        generators += np.column_stack([at, output, most]).tolist()
        if name == "sgen":
            np.add.at(load, at[:, 0], output)

    links, at = in_service("dcline", "from_bus", "to_bus")
    sent = np.abs(power := _column(links, "p_mw"))
    received = sent * (1 - _column(links, "loss_percent") / 100) - _column(links, "loss_mw")
    dc_lines = np.column_stack([np.where(power[:, None] > 0, at, at[:, ::-1]), -sent, received])

    ends = node_of[branch[:, :2].astype(np.int64)]
    circuits = np.column_stack([ends, branch[:, [3, 8, 9, 5]]])
    circuits[circuits[:, 3] == 0, 3], circuits[:, 5] = 1, np.nan_to_num(circuits[:, 5])
    open_ended = (np.bincount(ends.ravel(), minlength=len(load)) == 1) & (load == 0)
    open_ended[: len(buses)] = False
    circuits = circuits[~open_ended[ends].any(axis=1)]

    data = Electrical.of(ppc["baseMVA"], node, load, generators, circuits, dc_lines)
    _feed_from(node_of[table[:, 1] == 3], data)
    return data


def _column(table: pd.DataFrame, name: str) -> FloatArray:
    return np.array(table.reindex(columns=[name])[name], float)


def _feed_from(slacks: IntArray, data: Electrical) -> None:
    """An external grid has no set output: it gives what its island lacks."""
    shape = (len(data.load),) * 2
    joined = coo_array((np.ones(len(data.circuits)), tuple(data.circuits.T)), shape=shape)
    island = csgraph.connected_components(joined, directed=False)[1]
    lack = np.bincount(island, data.load - data.output)
    np.subtract.at(lack, island[data.dc_lines], data.dc_injections)
    data.output[slacks] += lack[island[slacks]] / np.bincount(island[slacks])[island[slacks]]
