"""Show the loads, flows and ratings that a blackout starts from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ensemble.base.arguments import true_or_false
from ensemble.base.errors import InputError
from ensemble.failures.base_case import BaseCase, base_case, checked_margin, warn_if_unsound
from ensemble.formats.grids.read_grid import GridSource, Snapshot, as_grid
from ensemble.grid.buses import Grid
from ensemble.grid.electrical import UNLIMITED
from ensemble.grid.sites import Sites


@dataclass(frozen=True, eq=False)
class PowerFlow:
    """A grid's base case, in MW.

    Attributes
    ----------
    buses : pandas.DataFrame
        ``bus``, ``site``, ``load``, ``output`` and ``capacity``, which is infinite if it has no
        limit. The output of an external grid that absorbs power is negative.
    branches : pandas.DataFrame
        ``source``, ``target``, the ``flow`` from one to the other, and ``rating``, which is null if
        there is none. Parallel circuits are one branch.
    """

    buses: pd.DataFrame
    branches: pd.DataFrame


def power_flow(
    grid: Grid | GridSource,
    *,
    margin: float | None = None,
    secure: bool = False,
    snapshot: Snapshot = None,
) -> PowerFlow:
    """Balance a grid's own dispatch, and solve its DC power flow.

    Parameters
    ----------
    grid : Grid, or what `read_grid` takes
        A case with electrical data. Each bus is its own site, unless this is `Grid.substations()`.
    margin, secure
        How the branches are rated, as in `blackout`.
    snapshot
        As in `read_grid`.

    Returns
    -------
    PowerFlow
        A table of the buses and one of the branches.

    Raises
    ------
    InputError
        If the grid lacks electrical data, or its flows cannot be solved.

    Examples
    --------
    >>> flow = power_flow("ieee118", margin=0.3, secure=True)
    >>> print(round(flow.buses.load.sum()), round(flow.branches.rating.sum(), 2))
    4242 20017.23
    """
    margin, secure = checked_margin(margin), true_or_false("secure", secure)
    if (case := as_grid(grid, snapshot=snapshot)) is None:
        raise InputError("a power flow needs a grid")
    base = base_case(case, margin, secure)
    warn_if_unsound(base)
    return PowerFlow(_bus_table(base, Sites(case)), _branch_table(base))


def _bus_table(base: BaseCase, sites: Sites) -> pd.DataFrame:
    """A point within equipment has a row only if it takes or makes power."""
    state = base.state
    table = pd.DataFrame(
        {
            "bus": list(base.names),
            "site": [sites.grid.buses[site] for site in base.site_of_node(sites)],
            "load": state.load,
            "output": state.output,
            "capacity": np.where(state.capacity < UNLIMITED, state.capacity, np.inf),
        }
    )
    shown = (table.index < len(base.node_of_bus)) | (state.load + state.capacity > 0)
    return table[shown].reset_index(drop=True).infer_objects()


def _branch_table(base: BaseCase) -> pd.DataFrame:
    """A branch that is only a DC line has the power that this takes from its source."""
    case, flow = base.case, base.state.flow.copy()
    at_source = case.dc_ends == case.ends[case.dc_branch, :1]
    taken = -(case.dc_injections * at_source).sum(axis=1) * base.state.dc_on
    is_dc = case.susceptance == 0
    flow[is_dc] = np.bincount(case.dc_branch, taken, len(flow))[is_dc]
    table = pd.DataFrame(map(base.branch_name, range(len(flow))), columns=["source", "target"])
    rating = np.where(is_dc | np.isinf(base.ratings), np.nan, base.ratings)
    return table.assign(flow=flow, rating=rating)
