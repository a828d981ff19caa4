"""A grid as the DC model sees it: nodes that make and take power, and branches between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ensemble.base.errors import InputError
from ensemble.grid.buses import BusId
from ensemble.grid.electrical import Electrical
from ensemble.grid.factor import Pattern, factor_pattern
from ensemble.kernels import Edges, FloatArray, IntArray, borrowing

NO_LIMIT = 9_900
"""Case files write this rating or more, or 0, for a circuit that has none."""


class DcCase(NamedTuple):
    """All is in MW. A branch is all circuits and DC lines between two nodes, the lower one first.

    Branches are in ascending order of their ends. One that is only a DC line has no susceptance.
    """

    load: FloatArray
    output: FloatArray
    capacity: FloatArray
    ends: Edges
    susceptance: FloatArray
    shifted: FloatArray
    """What phase shifts send over each branch when its ends have the same angle."""
    rating: FloatArray
    dc_branch: IntArray
    dc_ends: Edges
    dc_injections: FloatArray
    pattern: Pattern


def dc_case(data: Electrical, buses: Sequence[BusId]) -> DcCase:
    """Merge parallel circuits, and give every node a load and an output of 0 or more."""
    load = data.load.clip(0) - data.output.clip(max=0)
    output = data.output.clip(0) - data.load.clip(max=0)
    kept, dc_kept = (ends[:, 0] != ends[:, 1] for ends in (data.circuits, data.dc_lines))
    circuits, dc_ends = data.circuits[kept], data.dc_lines[dc_kept]
    pairs = np.sort(np.concatenate([circuits, dc_ends]), axis=1)
    keys, of_pair = np.unique(pairs @ [len(load), 1], return_inverse=True)
    ends, branch = np.column_stack(np.divmod(keys, len(load))), of_pair[: len(circuits)]

    def refuse(faulty: Edges, cause: str) -> None:
        for pair in faulty[:1].tolist():
            one, other = (node_name(data, buses, node) for node in pair)
            raise InputError(
                f"no power flow can be solved on this grid: branch {one}–{other} {cause}"
            )

    reactance = (data.reactance * data.tap)[kept]
    refuse(
        circuits[np.abs(reactance) < 1e-12],
        "has no reactance; give it a small one, or join its buses",
    )
    susceptance = np.bincount(branch, 1 / reactance, len(ends)).astype(float)
    part = 1 / reactance / np.where(susceptance == 0, np.nan, susceptance)[branch]
    refuse(circuits[~(np.abs(part) < 1e9)], "has circuits whose reactances cancel")

    direction = np.sign(circuits[:, 1] - circuits[:, 0])
    shifted = -direction * np.radians(data.shift[kept]) / reactance * data.base_mva
    limit, rating = data.rating[kept], np.full(len(ends), np.inf)
    np.minimum.at(
        rating, branch, np.where((limit > 0) & (limit < NO_LIMIT), limit, np.inf) / np.abs(part)
    )
    return DcCase(
        load,
        output,
        np.maximum(data.maximum, output),
        ends,
        susceptance,
        np.bincount(branch, shifted, len(ends)).astype(float),
        rating,
        of_pair[len(circuits) :].copy(),
        dc_ends,
        data.dc_injections[dc_kept],
        factor_pattern(len(load), ends),
    )


@borrowing
def loading(case: DcCase, branch: int, flow: float) -> float:
    """Return how full a branch is at this flow. Above 1 it is overloaded."""
    return float(abs(flow) / case.rating[branch])


@borrowing
def flow_limits(case: DcCase, branch: int) -> tuple[float, float]:
    """Return the lowest and the highest flow that do not overload a branch."""
    return -case.rating[branch], case.rating[branch]


def ratings_at(case: DcCase, flows: FloatArray) -> FloatArray:
    """Return the ratings by which to divide these flows for their `loading`."""
    return case.rating


def with_ratings(case: DcCase, rating: FloatArray) -> DcCase:
    """Replace all the file's ratings."""
    return case._replace(rating=rating)


def raise_ratings(case: DcCase, lowest: FloatArray, highest: FloatArray, factor: float) -> DcCase:
    """Raise the ratings until no flow from `lowest` to `highest` has a loading over 1/`factor`."""
    return case._replace(rating=np.maximum(case.rating, factor * np.maximum(highest, -lowest)))


def node_name(data: Electrical, buses: Sequence[BusId], node: int) -> BusId:
    """Return a bus's id. A node within equipment is named for its buses: ``star(4, 5, 6)``."""
    if node < len(buses):
        return buses[node]
    around = np.unique(data.circuits[(data.circuits == node).any(axis=1)])
    return f"star({', '.join(str(buses[each]) for each in around if each < len(buses))})"
