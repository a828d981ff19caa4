"""What a DC power flow needs to know of a grid."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ensemble.base.errors import InputError
from ensemble.kernels import Edges, FloatArray, IntArray

UNLIMITED = 1e9
"""Stands for the maximum of a generator or a circuit that has none, in MW."""


@dataclass(frozen=True, eq=False)
class Electrical:
    """The equipment in service, in MW, degrees and per unit of `base_mva`.

    The first nodes are the grid's buses, and any others lie within equipment, as the star point of
    a transformer does. `node[bus]` is another bus only where an ideal switch has fused the two.
    """

    base_mva: float
    node: IntArray
    load: FloatArray
    """Of each node, with its shunts' conductance."""
    output: FloatArray
    maximum: FloatArray
    circuits: Edges
    reactance: FloatArray
    tap: FloatArray
    shift: FloatArray
    rating: FloatArray
    """As the file has it: 0, and 9,900 or more, mean no limit."""
    dc_lines: Edges
    dc_injections: FloatArray
    """What each DC line feeds into the node at each of its ends."""

    @classmethod
    def of(
        cls,
        base_mva: float,
        node: Any,
        load: Any,
        generators: Any,
        circuits: Any,
        dc_lines: Any,
    ) -> Self:
        """Take rows that begin with their nodes, and go on in the order of the attributes."""
        units, lines, links = (
            np.array(rows, float).reshape(-1, width)
            for rows, width in ((generators, 3), (circuits, 6), (dc_lines, 4))
        )
        units[:, 2], lines[:, 5] = units[:, 2].clip(0, UNLIMITED), lines[:, 5].clip(0, UNLIMITED)
        parts = {"load": load, "generator": units, "branch": lines, "DC line": links}
        for part, values in parts.items():
            if not np.isfinite(values).all():
                raise InputError(f"a {part} has a value that is not a finite number")
        if not 0 < base_mva < np.inf:
            raise InputError(f"its base power is {base_mva:g} MVA")
        at, nodes = units[:, 0].astype(np.int64), len(load)
        reactance, tap, shift, rating = lines[:, 2:].T.copy()
        return cls(
            float(base_mva),
            np.array(node, np.int64),
            np.array(load, float),
            np.bincount(at, units[:, 1], nodes).astype(float),
            np.bincount(at, units[:, 2], nodes).astype(float),
            lines[:, :2].astype(np.int64),
            reactance,
            tap,
            shift,
            rating,
            links[:, :2].astype(np.int64),
            links[:, 2:].copy(),
        )

    def to_dict(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        arrays: dict[str, Any] = {name: np.array(value, float) for name, value in stored.items()}
        for name in ("circuits", "dc_lines", "dc_injections"):
            arrays[name] = arrays[name].reshape(-1, 2)
        for name in ("node", "circuits", "dc_lines"):
            arrays[name] = arrays[name].astype(np.int64)
        return cls(**arrays | {"base_mva": stored["base_mva"]})
