"""What a DC power flow needs to know of a grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.sparse import coo_array, csgraph

from ensemble.base.errors import InputError
from ensemble.kernels import Edges, FloatArray, IntArray

BusId = int | str

UNLIMITED = 1e9
"""Stands for the maximum of a generator or a circuit that has none, in MW."""

PLACEHOLDER_RATING = 9_900
"""Case files write this rating or more, or 0, for a circuit that has none."""


@dataclass(frozen=True, eq=False)
class Electrical:
    """The equipment in service, in MW, degrees and per unit of `base_mva`.

    The first nodes are the grid's buses, and any others lie within equipment, as the star point of
    a transformer does. `node[bus]` is another bus only where an ideal switch has fused the two.
    """

    base_mva: float
    node: IntArray
    load: FloatArray
    """Of each node, with its shunts' conductance. It is never negative."""
    output: FloatArray
    """Negative only where an external grid absorbs power."""
    maximum: FloatArray
    circuits: Edges
    reactance: FloatArray
    tap: FloatArray
    shift: FloatArray
    rating: FloatArray
    """0 means no limit."""
    dc_lines: Edges
    dc_injections: FloatArray
    """What each DC line feeds into the node at each of its ends."""
    version: int = 2
    """Data of version 1, which old results folders hold, are rated without regard to shifts."""

    def node_name(self, node: int, buses: Sequence[BusId]) -> BusId:
        """Return a bus's id. A node within equipment is named for its buses: ``star(4, 5, 6)``."""
        if node < len(buses):
            return buses[node]
        around = np.unique(self.circuits[(self.circuits == node).any(axis=1)])
        return f"star({', '.join(str(buses[each]) for each in around if each < len(buses))})"

    def branch_name(self, ends: IntArray, buses: Sequence[BusId]) -> str:
        return "–".join(str(self.node_name(node, buses)) for node in ends.tolist())

    def require_finite(self, buses: Sequence[BusId]) -> None:
        cause = "is not a finite number"
        for name in ("load", "output", "maximum"):
            for node in np.flatnonzero(~np.isfinite(getattr(self, name)))[:1]:
                raise InputError(f"the {name} at bus {self.node_name(node, buses)} {cause}")
        for name in ("reactance", "tap", "shift", "rating"):
            for ends in self.circuits[~np.isfinite(getattr(self, name))][:1]:
                raise InputError(f"the {name} of branch {self.branch_name(ends, buses)} {cause}")
        for ends in self.dc_lines[~np.isfinite(self.dc_injections).all(axis=1)][:1]:
            raise InputError(f"the power of DC line {self.branch_name(ends, buses)} {cause}")

    def shortfalls(self) -> tuple[IntArray, FloatArray]:
        """Return each node's island, and how much more each island takes than it is given."""
        shape = (len(self.load),) * 2
        joined = coo_array((np.ones(len(self.circuits)), tuple(self.circuits.T)), shape=shape)
        island = csgraph.connected_components(joined, directed=False)[1]
        shortfall = np.bincount(island, self.load - self.output).astype(float)
        np.subtract.at(shortfall, island[self.dc_lines], self.dc_injections)
        return island, shortfall

    def to_dict(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        arrays: dict[str, Any] = {name: np.array(value, float) for name, value in stored.items()}
        for name in ("circuits", "dc_lines", "dc_injections"):
            arrays[name] = arrays[name].reshape(-1, 2)
        for name in ("node", "circuits", "dc_lines"):
            arrays[name] = arrays[name].astype(np.int64)
        data = cls(**arrays | {"base_mva": stored["base_mva"], "version": stored.get("version", 1)})
        if data.version > 1:
            return data
        return replace(  # version 1 held each node's net values, and the file's own ratings
            data,
            load=data.load.clip(0) - data.output.clip(max=0),
            output=data.output.clip(0) - data.load.clip(max=0),
            rating=without_placeholders(data.rating),
        )


class Equipment:
    """Collects what a reader finds in service. Each row begins with its nodes.

    - `loads`: node, MW
    - `generators`: node, output, maximum
    - `circuits`: two nodes, reactance, tap, shift, rating
    - `dc_lines`: two nodes, and the MW fed into each
    """

    def __init__(self, base_mva: float, node_of_bus: Sequence[int] | IntArray) -> None:
        if not 0 < base_mva < np.inf:
            raise InputError(f"its base power is {base_mva:g} MVA")
        self.base_mva, self.node_of_bus, self.nodes = base_mva, node_of_bus, len(node_of_bus)
        self.loads: list[Sequence[float]] = []
        self.generators: list[Sequence[float]] = []
        self.circuits: list[Sequence[float]] = []
        self.dc_lines: list[Sequence[float]] = []

    def add_inner_node(self) -> int:
        self.nodes += 1
        return self.nodes - 1

    def electrical(self, *, placeholders: bool) -> Electrical:
        """Sum by node. With `placeholders`, a rating of PLACEHOLDER_RATING or more is no limit.

        Each negative load is a generator that cannot rise, and each negative output a load, so
        that nothing at a bus cancels anything else there.
        """
        loads, units = np.reshape(self.loads, (-1, 2)), np.reshape(self.generators, (-1, 3))
        lines = np.array(self.circuits, float).reshape(-1, 6)
        links = np.array(self.dc_lines, float).reshape(-1, 4)
        at = np.concatenate([loads[:, 0], units[:, 0]]).astype(np.int64)
        fed = np.concatenate([-loads[:, 1], units[:, 1]])
        maxima = np.concatenate([np.zeros(len(loads)), units[:, 2].clip(0, UNLIMITED)])
        load, output, maximum = (
            np.bincount(at, values, self.nodes).astype(float)
            for values in ((-fed).clip(0), fed.clip(0), np.maximum(maxima, fed))
        )
        reactance, tap, shift, rating = lines[:, 2:].T.copy()
        rating = np.where(rating >= UNLIMITED, 0, rating.clip(0))
        return Electrical(
            float(self.base_mva),
            np.array(self.node_of_bus, np.int64),
            load,
            output,
            maximum,
            lines[:, :2].astype(np.int64),
            reactance,
            np.where(tap == 0, 1, tap),
            shift,
            without_placeholders(rating) if placeholders else rating,
            links[:, :2].astype(np.int64),
            links[:, 2:].copy(),
        )


def without_placeholders(rating: FloatArray) -> FloatArray:
    return np.where(rating >= PLACEHOLDER_RATING, 0, rating)
