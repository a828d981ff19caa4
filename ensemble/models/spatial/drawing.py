"""Run the chain from a first draft, and then meet any targets."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ensemble.base.arguments import real_number, whole_number
from ensemble.degrees.reference import Reference
from ensemble.grid.sites import Sites
from ensemble.kernels import Edges, IntArray
from ensemble.kernels.random import RandomState, seeded
from ensemble.models.calibrated import resolve_search_options, steer
from ensemble.models.generated import Generated
from ensemble.models.spatial.first_draft import first_draft
from ensemble.models.spatial.links import as_links
from ensemble.models.spatial.trading import trade
from ensemble.models.terrain import Terrain, survey_terrain

LOCALITY = 2.4
"""The median of the values that fit the tuning half of the Topology Zoo."""
FOLLOW = 2.0
SWEEPS = 400
MAX_STRENGTH = 10
"""Beyond it the chain all but stands still."""

_LOOSE = 1.0
_STIFFENING = 1.5 ** np.arange(50)


def resolve_spatial_options(
    degrees: IntArray,
    reference: Reference,
    *,
    locality: object = None,
    follow: object = FOLLOW,
    sweeps: object = SWEEPS,
    targets: object = None,
    **search: object,
) -> dict[str, Any]:
    """Check the options. Unless it is given, `locality` is the reference's, if that has one."""
    if locality is None:
        locality = LOCALITY if reference.locality is None else reference.locality
    return {
        "locality": real_number("locality", locality, 0, MAX_STRENGTH),
        "follow": real_number("follow", follow, 0, MAX_STRENGTH),
        "sweeps": whole_number("sweeps", sweeps, 1, 1_000_000),
        **resolve_search_options(
            degrees, reference, targets={} if targets is None else targets, **search
        ),
    }


def spatial(
    degrees: IntArray,
    seed: int,
    sites: Sites,
    *,
    locality: float = LOCALITY,
    follow: float = FOLLOW,
    sweeps: int = SWEEPS,
    targets: Mapping[str, float] | None = None,
    **search: Any,
) -> Generated:
    """Draw a simple connected graph on the sites, which have these degrees in some order."""
    terrain = _terrain(sites)
    terrain = terrain._replace(locality=locality, follow=follow if len(terrain.head) else 0.0)
    rng = seeded(seed)
    edges = draw(degrees, terrain, sweeps, rng)
    own = np.bincount(edges.ravel(), minlength=len(degrees))
    built = steer(own, edges, rng, terrain, targets=targets, **search)
    return built._replace(edges=terrain.position[built.edges])


def draw(degrees: IntArray, terrain: Terrain, sweeps: int, rng: RandomState) -> Edges:
    """Let the degrees stray while the chain forgets its start. Then call them back, and go on."""
    draft = first_draft(degrees, terrain, rng)
    links, surplus = as_links(len(degrees), draft.copy(), rng), np.zeros(len(degrees) + 1, np.int64)
    strict = -(-sweeps // 6)
    trade(links, terrain, surplus, _LOOSE, sweeps - strict, rng)
    for stiffness in _STIFFENING.tolist():
        if not surplus.any():
            break
        trade(links, terrain, surplus, stiffness, 1, rng)
    else:  # no single move leads back, as among a few sites with odd degrees
        links, surplus, strict = as_links(len(degrees), draft, rng), 0 * surplus, sweeps
    trade(links, terrain, surplus, np.inf, strict, rng)
    return links.site.reshape(-1, 2)


@lru_cache(8)
def _terrain(sites: Sites) -> Terrain:
    return survey_terrain(sites.points, sites.grid.branches)
