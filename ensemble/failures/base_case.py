"""A grid before anything fails: its balanced flows, its ratings, and the names of its branches."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ensemble.base.arguments import shown
from ensemble.base.errors import InputError
from ensemble.base.wording import number
from ensemble.failures.cascade import OVERLOAD
from ensemble.grid.buses import BusId, Grid, electrical
from ensemble.grid.dc_case import DcCase, dc_case, node_name
from ensemble.grid.power_flow import State, balance, solve_flows
from ensemble.grid.sites import Sites
from ensemble.kernels import IntArray

log = logging.getLogger(__name__)

_LEAST_RATING = 1e-9  # of the load, so that rounding overloads no branch that carries nothing


@dataclass(frozen=True, eq=False)
class BaseCase:
    grid: Grid
    case: DcCase
    state: State
    load: float

    def name(self, branch: int) -> tuple[BusId, BusId]:
        data, (u, v) = electrical(self.grid), self.case.ends[branch].tolist()
        return node_name(data, self.grid.buses, u), node_name(data, self.grid.buses, v)

    def named(self, sites: Sites, pairs: Iterable[object]) -> IntArray:
        """Return the branches that these pairs of buses name, once each."""
        found = [branch for pair in pairs for branch in self._between(sites, pair)]
        return np.unique(np.array(found, np.int64))

    def _between(self, sites: Sites, pair: object) -> list[int]:
        """Find the branch between two buses, or else their two windings of one transformer."""
        if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
            raise InputError(
                f"a branch is a pair of buses, as in [[1, 2], [4, 9]], not {shown(pair)}"
            )
        node, ends = electrical(self.grid).node, self.case.ends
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


@lru_cache(8)
def base_case(grid: Grid, margin: float | None) -> BaseCase:
    """Balance the file's dispatch, and rate the branches."""
    case = dc_case(electrical(grid), grid.buses)
    state = State.of(case)
    balance(case, state)
    if not solve_flows(case, state):
        raise InputError("no power flow can be solved on this grid: its reactances cancel")
    if not (load := float(state.load.sum())) > 0:
        raise InputError("the grid serves no load, so none can be lost")
    rating, flow, carries = case.rating, np.abs(state.flow), case.susceptance != 0
    if margin is not None and carries.any():
        rating = (1 + margin) * np.maximum(flow, np.median(flow[carries]))
    elif np.isinf(rating).all():
        raise InputError("no branch of the grid has a rating; give a margin, such as 0.3")
    return BaseCase(grid, case._replace(rating=rating.clip(_LEAST_RATING * load)), state, load)


def warn_of_faults(base: BaseCase) -> None:
    loading = np.abs(base.state.flow) / base.case.rating
    if over := int(np.sum(loading > OVERLOAD)):
        ends = base.name(int(loading.argmax()))
        log.warning(
            "Before anything fails, %d of the grid's branches %s overloaded (%s–%s at %.0f%%), "
            "which adds to every loss; a margin rates them by their flows instead.",
            over, "is" if over == 1 else "are", *ends, 100 * loading.max(),
        )  # fmt: skip
    if (unserved := base.case.load.sum() - base.load) > 1e-6 * base.load:
        log.warning(
            "%s MW of load are unserved in the base case, and do not count.",
            number(unserved),
        )
