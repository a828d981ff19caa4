"""A grid before anything fails: its balanced flows, its ratings, and the names of its branches."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ensemble.base.arguments import shown
from ensemble.base.errors import InputError
from ensemble.base.wording import number
from ensemble.grid.buses import BusId, Grid, electrical
from ensemble.grid.dc_case import (
    DcCase,
    dc_case,
    node_name,
    raise_ratings,
    ratings_at,
    with_ratings,
)
from ensemble.grid.power_flow import State, balance, solve_flows
from ensemble.grid.sites import Sites
from ensemble.kernels import IntArray

log = logging.getLogger(__name__)

OVERLOAD = 1 + 1e-6
"""A branch is overloaded when its flow is more than this times its rating."""

_LEAST_RATING = 1e-9  # of the load, so that rounding overloads no branch that carries nothing


@dataclass(frozen=True, eq=False)
class BaseCase:
    grid: Grid
    case: DcCase
    state: State
    load: float

    def share(self, megawatts: float) -> float:
        """Divide by the load, and round away what only the order of the sums decides."""
        return round(float(megawatts) / self.load, 12) + 0.0

    def branch_name(self, branch: int) -> tuple[BusId, BusId]:
        data, (u, v) = electrical(self.grid), self.case.ends[branch].tolist()
        return node_name(data, self.grid.buses, u), node_name(data, self.grid.buses, v)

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
    flow, carries = np.abs(state.flow), case.susceptance != 0
    if margin is not None and carries.any():
        case = with_ratings(case, (1 + margin) * np.maximum(flow, np.median(flow[carries])))
    elif np.isinf(ratings_at(case, state.flow)).all():
        raise InputError("no branch of the grid has a rating; give a margin, such as 0.3")
    least = np.full(len(flow), _LEAST_RATING * load)
    return BaseCase(grid, raise_ratings(case, -least, least, 1), state, load)


def warn_if_unsound(base: BaseCase) -> None:
    """Tell of overloads and unserved load that are there before anything fails."""
    loading = np.abs(base.state.flow) / ratings_at(base.case, base.state.flow)
    if over := int(np.sum(loading > OVERLOAD)):
        ends = base.branch_name(int(loading.argmax()))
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
