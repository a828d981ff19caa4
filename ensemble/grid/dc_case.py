"""A grid as the DC model sees it: nodes that make and take power, and branches between them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ensemble.base.errors import InputError
from ensemble.grid.electrical import UNLIMITED, BusId, Electrical
from ensemble.grid.factor import Pattern, factor_pattern
from ensemble.kernels import Edges, FloatArray, IntArray, borrowing

_JUMPER = 1e-6  # of a long branch's reactance; any less, and rounding would spoil the flows


class OffsetLimits(NamedTuple):
    """The limits of circuits that lie beside one with another phase shift.

    Such a circuit is full when its branch's flow is `rating` away from `offset`, either way.
    Those of branch b are start[b] to start[b + 1] − 1.
    """

    start: IntArray
    offset: FloatArray
    rating: FloatArray

    @property
    def branch(self) -> IntArray:
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))


class DcCase(NamedTuple):
    """All is in MW. A branch is all circuits and DC lines between two nodes, the lower one first.

    Branches are in ascending order of their ends. One that is only a DC line has no susceptance.
    """

    load: FloatArray
    output: FloatArray
    """Negative where an external grid absorbs power."""
    capacity: FloatArray
    ends: Edges
    susceptance: FloatArray
    shifted: FloatArray
    """What phase shifts send over each branch when its ends have the same angle."""
    rating: FloatArray
    """Leaves out the `offset_limits`, so ask `loading` or `flow_limits` for the whole truth."""
    dc_branch: IntArray
    dc_ends: Edges
    dc_injections: FloatArray
    pattern: Pattern
    offset_limits: OffsetLimits


def dc_case(data: Electrical, buses: Sequence[BusId]) -> DcCase:
    """Merge parallel circuits."""
    nodes = len(data.load)
    kept, dc_kept = (ends[:, 0] != ends[:, 1] for ends in (data.circuits, data.dc_lines))
    circuits, dc_ends = data.circuits[kept], data.dc_lines[dc_kept]
    pairs = np.sort(np.concatenate([circuits, dc_ends]), axis=1)
    keys, of_pair = np.unique(pairs @ [nodes, 1], return_inverse=True)
    ends, branch = np.column_stack(np.divmod(keys, nodes)), of_pair[: len(circuits)]

    reactance = _at_least_a_jumper((data.reactance * data.tap)[kept])
    susceptance = np.bincount(branch, 1 / reactance, len(ends)).astype(float)
    part = 1 / reactance / np.where(susceptance == 0, np.nan, susceptance)[branch]
    for pair in circuits[~(np.abs(part) < 1e9)][:1]:
        raise InputError(
            "no power flow can be solved on this grid: "
            f"branch {data.branch_name(pair, buses)} has circuits whose reactances cancel"
        )

    direction = np.sign(circuits[:, 1] - circuits[:, 0])
    own_shifted = -direction * np.radians(data.shift[kept]) / reactance * data.base_mva
    shifted = np.bincount(branch, own_shifted, len(ends)).astype(float)

    # A circuit carries part · (its branch's flow − offset).
    offset = shifted[branch] - own_shifted / part
    limit = np.where(data.rating[kept] > 0, data.rating[kept], np.inf) / np.abs(part)
    is_offset = (np.abs(offset) > 1e-9 * (1 + np.abs(shifted[branch]))) & (limit < np.inf)
    is_offset &= data.version > 1
    rating = np.full(len(ends), np.inf)
    np.minimum.at(rating, branch[~is_offset], limit[~is_offset])
    rows = np.flatnonzero(is_offset)[np.lexsort((offset[is_offset], branch[is_offset]))]
    start = np.searchsorted(branch[rows], np.arange(len(ends) + 1))
    return DcCase(
        data.load.copy(),
        data.output.copy(),
        np.maximum(data.maximum, data.output),
        ends,
        susceptance,
        shifted,
        rating,
        of_pair[len(circuits) :].copy(),
        dc_ends,
        data.dc_injections[dc_kept],
        factor_pattern(nodes, ends),
        OffsetLimits(start, offset[rows], limit[rows]),
    )


def _at_least_a_jumper(reactance: FloatArray) -> FloatArray:
    """Give a circuit without reactance a tiny one, so that it still has a flow and can fail."""
    sizes = np.abs(reactance)
    others = sizes[sizes >= 1e-12]
    least = _JUMPER * np.quantile(others, 0.75) if len(others) else _JUMPER
    return np.where(sizes < least / 10, least, reactance)


@borrowing
def loading(case: DcCase, branch: int, flow: float) -> float:
    """Return how full a branch's fullest circuit is at this flow. Above 1 it is overloaded."""
    limits, most = case.offset_limits, abs(flow) / case.rating[branch]
    for row in range(limits.start[branch], limits.start[branch + 1]):
        most = max(most, abs(flow - limits.offset[row]) / limits.rating[row])
    return float(most)


@borrowing
def flow_limits(case: DcCase, branch: int) -> tuple[float, float]:
    """Return the lowest and the highest flow that do not overload a branch."""
    limits, lowest, highest = case.offset_limits, -case.rating[branch], case.rating[branch]
    for row in range(limits.start[branch], limits.start[branch + 1]):
        lowest = max(lowest, limits.offset[row] - limits.rating[row])
        highest = min(highest, limits.offset[row] + limits.rating[row])
    return lowest, highest


def ratings_at(case: DcCase, flows: FloatArray) -> FloatArray:
    """Return the ratings by which to divide these flows for their `loading`."""
    limits, rating = case.offset_limits, case.rating.copy()
    flow = flows[limits.branch]
    size, distance = (np.abs(each).clip(1e-12) for each in (flow, flow - limits.offset))
    np.minimum.at(rating, limits.branch, limits.rating * size / distance)
    return rating


def with_ratings(case: DcCase, rating: FloatArray) -> DcCase:
    """Replace all the file's ratings."""
    none = OffsetLimits(np.zeros(len(rating) + 1, np.int64), np.empty(0), np.empty(0))
    return case._replace(rating=rating, offset_limits=none)


def raise_ratings(case: DcCase, lowest: FloatArray, highest: FloatArray, factor: float) -> DcCase:
    """Raise the ratings until no flow from `lowest` to `highest` has a loading over 1/`factor`."""
    limits = case.offset_limits
    span = np.maximum(highest[limits.branch] - limits.offset, limits.offset - lowest[limits.branch])
    return case._replace(
        rating=np.maximum(case.rating, factor * np.maximum(highest, -lowest)),
        offset_limits=limits._replace(rating=np.maximum(limits.rating, factor * span)),
    )


def electrical_change(stored: Mapping[str, Any], current: Mapping[str, Any]) -> str | None:
    """Name a number that a cascade would use differently on two grids, as a folder stores them."""
    if stored.get("electrical") == current.get("electrical"):
        return None
    if not (stored.get("electrical") and current.get("electrical")):
        return "it has electrical data only in this folder, or only now"
    old, new = _named_numbers(stored), _named_numbers(current)
    for name in old | new:
        before, now = old.get(name, math.nan), new.get(name, math.nan)
        if not math.isclose(before, now, rel_tol=1e-9, abs_tol=1e-9):
            shown = ["none" if not math.isfinite(it) else f"{it:.10g}" for it in (before, now)]
            change = f"{name} is {shown[0]} in this folder, but {shown[1]} now"
            if "version" in stored["electrical"]:
                return change
            return f"{change} (an earlier release misread some grids, so the file may be the same)"
    return None


def _named_numbers(grid: Mapping[str, Any]) -> dict[str, float]:
    data, buses = Electrical.from_dict(grid["electrical"]), grid["buses"]
    case, numbers = dc_case(data, buses), dict[str, float]()

    def add(what: str, names: Sequence[object], values: FloatArray) -> None:
        for name, value in zip(names, values.tolist(), strict=True):
            key = what.format(name)
            while key in numbers:  # such as a second DC line between the same buses
                key = f"{key} (another)"
            numbers[key] = value

    nodes = [data.node_name(node, buses) for node in range(len(case.load))]
    branches = np.array([f"{nodes[u]}–{nodes[v]}" for u, v in case.ends.tolist()], object)
    limits = case.offset_limits
    add("the load at bus {}", nodes, case.load)
    add("the output at bus {}", nodes, case.output)
    add("the capacity at bus {}", nodes, case.capacity.clip(max=UNLIMITED))
    add("the susceptance of branch {}", [*branches], case.susceptance)
    add("the flow that phase shifts drive over branch {}", [*branches], case.shifted)
    add("the rating of branch {}", [*branches], case.rating)
    add("the rating of a shifted circuit of branch {}", [*branches[limits.branch]], limits.rating)
    add("the offset of a shifted circuit of branch {}", [*branches[limits.branch]], limits.offset)
    terminals = [
        f"{branches[b]} at bus {nodes[n]}"
        for b, ns in zip(case.dc_branch, case.dc_ends, strict=True)
        for n in ns
    ]
    add("the infeed of DC line {}", terminals, case.dc_injections.ravel())
    add("the position of the bus that {} is switched to", buses, data.node.astype(float))
    return numbers
