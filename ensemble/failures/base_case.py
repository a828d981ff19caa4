"""A grid before anything fails: its balanced flows, its ratings, and the names of its branches."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from ensemble.base.arguments import real_number, shown
from ensemble.base.errors import InputError
from ensemble.base.wording import number
from ensemble.grid.buses import BusId, Grid, bus_level, electrical
from ensemble.grid.dc_case import (
    DcCase,
    dc_case,
    raise_ratings,
    ratings_at,
    with_ratings,
)
from ensemble.grid.electrical import Electrical
from ensemble.grid.power_flow import State, balance, extreme_flows, solve_flows
from ensemble.grid.sites import Sites
from ensemble.kernels import FloatArray, IntArray

log = logging.getLogger(__name__)

OVERLOAD = 1 + 1e-6
"""A branch is overloaded when its flow is more than this times its rating."""

_SECURE_HEADROOM = 1.05
_KEPT_PER_GRID = 8
_LEAST_RATING = 1e-9  # of the load, so that rounding overloads no branch that carries nothing


@dataclass(frozen=True, eq=False)
class BaseCase:
    """A case with its ratings, its balanced state, and the `load` that this serves in MW."""

    case: DcCase
    state: State
    load: float
    names: tuple[BusId, ...]
    """Of the nodes: the buses, and then any points within equipment."""
    node_of_bus: IntArray

    @property
    def ratings(self) -> FloatArray:
        return ratings_at(self.case, self.state.flow)

    def site_of_node(self, sites: Sites) -> IntArray:
        """A point within equipment lies at the site of the first bus that it joins."""
        site = np.zeros(len(self.names), np.int64)
        site[: len(sites.of_bus)] = sites.of_bus
        for bus, inner in self.case.ends[self.case.ends[:, 1] >= len(sites.of_bus)][::-1]:
            site[inner] = site[bus]
        return site

    def share(self, megawatts: float) -> float:
        """Divide by the load, and round away what only the order of the sums decides."""
        return round(float(megawatts) / self.load, 12) + 0.0

    def branch_name(self, branch: int) -> tuple[BusId, BusId]:
        u, v = self.case.ends[branch].tolist()
        return self.names[u], self.names[v]

    def named_branches(self, sites: Sites, pairs: Iterable[object]) -> IntArray:
        """Return the branches that these pairs of buses name, once each."""
        found = [branch for pair in pairs for branch in self._branches_between(sites, pair)]
        return np.unique(np.array(found, np.int64))

    def _branches_between(self, sites: Sites, pair: object) -> list[int]:
        """Find the branch between two buses, or else their two windings of one transformer."""
        if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
            raise InputError(
                f"a branch is a pair of buses, as in [[1, 2], [4, 9]], not {shown(pair)}"
            )
        node, ends = self.node_of_bus, self.case.ends
        u, v = sorted(node[sites.bus("a branch's end", bus)] for bus in pair)
        at_u, at_v = (np.flatnonzero(ends[:, 0] == end) for end in (u, v))
        stars, *windings = np.intersect1d(ends[at_u, 1], ends[at_v, 1], return_indices=True)
        inner = (stars >= len(node)) & (u != v)
        found = [*at_u[ends[at_u, 1] == v]] or [
            *at_u[windings[0][inner]],
            *at_v[windings[1][inner]],
        ]
        if not found:
            cause = (
                "a closed switch, which cannot fail,"
                if u == v and pair[0] != pair[1]
                else "no branch in service"
            )
            raise InputError(f"{cause} joins the buses {pair[0]} and {pair[1]}")
        return found


_kept: WeakKeyDictionary[Electrical, dict[tuple[float | None, bool], BaseCase]] = (
    WeakKeyDictionary()
)


def checked_margin(margin: object) -> float | None:
    return None if margin is None else real_number("margin", margin, 0, 1_000)


def base_case(grid: Grid, margin: float | None = None, secure: bool = False) -> BaseCase:
    """Balance the file's dispatch, and rate the branches. The result is kept while the grid is."""
    data = electrical(grid)
    kept = _kept.setdefault(data, {})
    if (base := kept.get((margin, secure))) is None:
        if secure:
            base = _secured(base_case(grid, margin))
        elif margin is not None:
            base = _with_margin(base_case(grid), margin)
        else:
            base = _balanced(data, bus_level(grid).buses)
        if len(kept) >= _KEPT_PER_GRID:
            kept.clear()
        kept[margin, secure] = base
    return base


def _balanced(data: Electrical, buses: tuple[BusId, ...]) -> BaseCase:
    case = dc_case(data, buses)
    state = State.of(case)
    balance(case, state)
    if not solve_flows(case, state):
        raise InputError("no power flow can be solved on this grid: its reactances cancel")
    names = tuple(data.node_name(node, buses) for node in range(len(case.load)))
    return _rated(BaseCase(case, state, float(state.load.sum()), names, data.node), case)


def _with_margin(base: BaseCase, margin: float) -> BaseCase:
    flow, carries = np.abs(base.state.flow), base.case.susceptance != 0
    if not carries.any():
        return base
    ratings = (1 + margin) * np.maximum(flow, np.median(flow[carries]))
    return _rated(base, with_ratings(base.case, ratings))


def _secured(base: BaseCase) -> BaseCase:
    lowest, highest = extreme_flows(base.case, base.state)
    return _rated(base, raise_ratings(base.case, lowest, highest, _SECURE_HEADROOM))


def _rated(base: BaseCase, case: DcCase) -> BaseCase:
    least = np.full(len(case.ends), _LEAST_RATING * (base.load or 1))
    return replace(base, case=raise_ratings(case, -least, least, 1))


def require_load_and_ratings(base: BaseCase, margin: float | None) -> None:
    if not base.load > 0:
        raise InputError("the grid serves no load, so none can be lost")
    if margin is None and np.isinf(base.ratings).all():
        raise InputError("no branch of the grid has a rating; give a margin, such as 0.3")


def warn_if_unsound(base: BaseCase) -> None:
    """Tell of overloads and unserved load that are there before anything fails."""
    loading = np.abs(base.state.flow) / base.ratings
    if over := int(np.sum(loading > OVERLOAD)):
        ends = base.branch_name(int(loading.argmax()))
        log.warning(
            "Before anything fails, %d of the grid's branches %s overloaded (%s–%s at %.0f%%), "
            "which adds to every loss; secure = true (--secure) raises their ratings.",
            over, "is" if over == 1 else "are", *ends, 100 * loading.max(),
        )  # fmt: skip
    if (unserved := base.case.load.sum() - base.load) > 1e-6 * base.load:
        log.warning(
            "%s MW of load are unserved in the base case, and do not count.",
            number(unserved),
        )
