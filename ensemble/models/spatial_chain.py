"""The Markov chain of the `spatial` model, in which two sites exchange links.

The links' ends take turns. One that lies at a site a draws a site b, near a or near its link's
other end, and proposes one of three changes:

- it *moves* to b, which keeps the multiset of degrees if b has one link fewer than a;
- it *trades places* with one of the ends at b;
- a and b *swap* all their ends.

The same end can undo each change, so Hastings's ratio is a product of a few chances. Length,
triangles and bridges are tested one after the other, the cheapest first, which keeps the
distribution (delayed acceptance). The last two changes alone lead from any graph to any other.

Changes that keep the multiset only pass degrees between near sites, so each region would hold on to
those that it began with. A finite *stiffness* allows any move, at a price for straying.
"""

import math

import numpy as np

from ensemble.kernels import IntArray, borrowing
from ensemble.kernels.random import RandomState, next_bits, unit
from ensemble.models.dynamic_graph import (
    NO_END,
    DynamicGraph,
    find_path,
    has_link,
    move_end,
    random_end,
    relabel,
    swap_sites,
    triangles_on,
)
from ensemble.models.geometry import (
    CURVES,
    NOWHERE,
    SiteGeometry,
    corridor_energy,
    discount,
    draw_near,
    draw_partner,
    link_cost,
    partner_chance,
)

BRIDGE, TRIANGLE = 1.2, 0.6
"""The energy that each adds."""

_MOVES, _TRADES = 4, 7  # of 8 proposals, up to here; the rest are swaps


@borrowing
def run_chain(
    links: DynamicGraph,
    geometry: SiteGeometry,
    surplus: IntArray,
    stiffness: float,
    sweeps: int,
    rng: RandomState,
) -> None:
    """Give every end `sweeps` turns.

    `surplus[k]` is how many more sites have k links or more than should. Each entry adds
    stiffness · surplus² / 2 to the energy.
    """
    for site in range(len(links.first)):
        _update_costs(links, geometry, site)
    for _ in range(sweeps):
        for end in range(len(links.site)):
            _try_rewiring(links, geometry, surplus, stiffness, end, rng)


@borrowing
def _try_rewiring(
    links: DynamicGraph,
    geometry: SiteGeometry,
    surplus: IntArray,
    stiffness: float,
    end: int,
    rng: RandomState,
) -> None:
    a, u = links.site[end], links.site[end ^ 1]
    bits = int(np.int64(next_bits(rng) >> np.uint64(1)))
    kind, pivots, curve = bits & 7, bits >> 3 & 1, (bits >> 4) % CURVES
    if kind < _MOVES and links.degree[a] == 1:
        return
    b = draw_partner(geometry, u, curve, rng) if pivots else draw_near(geometry, a, curve, rng)
    if b == NOWHERE or b == a or b == u:  # noqa: SIM109
        return
    odds, at_a, at_b = 1.0, links.degree[a], links.degree[b]
    if pivots:
        odds = partner_chance(geometry, u, curve, a) / partner_chance(geometry, u, curve, b)

    if kind >= _TRADES:
        added = _swap_energy(links, geometry, a, b) + _swap_energy(links, geometry, b, a)
        if _accept(added, odds, rng):
            swap_sites(links, a, b)
            _update_costs(links, geometry, a)
            _update_costs(links, geometry, b)
    elif has_link(links, u, b):
        return
    elif kind >= _MOVES:
        back = random_end(links, b, rng)
        y = links.site[back ^ 1]
        if y == a or has_link(links, y, a):
            return
        added = _shift_energy(links, geometry, end, b, at_b)
        added += _shift_energy(links, geometry, back, a, at_a)
        if _accept(added, odds * at_b / at_a, rng) and _rewire(links, end, back, b, rng):
            links.cost[end >> 1] = link_cost(geometry, u, b)
            links.cost[back >> 1] = link_cost(geometry, y, a)
    elif at_a == at_b + 1 or stiffness < np.inf:
        added = 0.0 if at_a == at_b + 1 else stiffness * (1 + surplus[at_b + 1] - surplus[at_a])
        added += _shift_energy(links, geometry, end, b, at_b + 1)
        added += geometry.locality * _lost_discounts(links, a, b, end)
        if _accept(added, odds, rng) and _rewire(links, end, NO_END, b, rng):
            links.cost[end >> 1] = link_cost(geometry, u, b)
            surplus[at_a] -= 1
            surplus[at_b + 1] += 1


@borrowing
def _accept(energy: float, odds: float, rng: RandomState) -> bool:
    return unit(rng) < odds * math.exp(-energy)


@borrowing
def _shift_energy(
    links: DynamicGraph, geometry: SiteGeometry, end: int, there: int, degree: int
) -> float:
    """Return the energy that a link gains if one end goes `there`, to a site of this degree."""
    here, far = links.site[end], links.site[end ^ 1]
    new = link_cost(geometry, far, there) * discount(links.degree[far], degree)
    old = links.cost[end >> 1] * discount(links.degree[far], links.degree[here])
    corridors = corridor_energy(geometry, far, there) - corridor_energy(geometry, far, here)
    return float(geometry.locality * (new - old) + corridors)


@borrowing
def _swap_energy(links: DynamicGraph, geometry: SiteGeometry, here: int, there: int) -> float:
    """Return the energy that a site's links gain if they all go `there`."""
    added, end = 0.0, links.first[here]
    while end != NO_END:
        if links.site[end ^ 1] != there:
            added += _shift_energy(links, geometry, end, there, links.degree[here])
        end = links.following[end]
    return added


@borrowing
def _lost_discounts(links: DynamicGraph, a: int, b: int, leaving: int) -> float:
    """Return how much more the other links at a and b pay once an end has moved from a to b."""
    added = 0.0
    for site, change in ((a, -1), (b, 1)):
        end, own = links.first[site], links.degree[site]
        while end != NO_END:
            far = links.site[end ^ 1]
            if end != leaving and far != a:
                new = discount(links.degree[far] + (far == b), own + change)
                added += links.cost[end >> 1] * (new - discount(links.degree[far], own))
            end = links.following[end]
    return added


@borrowing
def _update_costs(links: DynamicGraph, geometry: SiteGeometry, site: int) -> None:
    end = links.first[site]
    while end != NO_END:
        links.cost[end >> 1] = link_cost(geometry, site, links.site[end ^ 1])
        end = links.following[end]


@borrowing
def _rewire(links: DynamicGraph, end: int, back: int, b: int, rng: RandomState) -> bool:
    """Move `end` from its site a to b, and any end `back` to a, if the graph's shape allows it.

    With a and b merged, the graph is the same before and after. So only those bridges can change
    that part a from b, and these lie on every path between the two.
    """
    a, link, other = links.site[end], end >> 1, back >> 1
    if _leads_to_leaf(links, end) and (back == NO_END or _leads_to_leaf(links, back)):
        _exchange(links, end, back, a, b)
        return True
    old_length = find_path(links, a, b, links.old_path)
    broken = False  # the path loses one of its two ends
    for index in range(old_length):
        broken ^= links.old_path[index] == link or links.old_path[index] == other
    excess = links.label[link] ^ links.label[other] if back != NO_END else links.label[link]
    if broken and not excess:  # and no cycle opens to take its place
        return False

    triangles = -_triangles(links, end, back)
    _exchange(links, end, back, a, b)
    triangles += _triangles(links, end, back)
    if triangles <= 0 or _accept(TRIANGLE * triangles, 1.0, rng):
        flip = next_bits(rng) if broken else excess
        new_length = find_path(links, a, b, links.new_path) if broken else 0
        bridges = relabel(links, links.old_path, old_length, flip)
        bridges += relabel(links, links.new_path, new_length, excess)
        if bridges <= 0 or _accept(BRIDGE * bridges, 1.0, rng):
            return True
        relabel(links, links.new_path, new_length, excess)
        relabel(links, links.old_path, old_length, flip)
    _exchange(links, end, back, b, a)
    return False


@borrowing
def _leads_to_leaf(links: DynamicGraph, end: int) -> bool:
    return bool(links.degree[links.site[end ^ 1]] == 1)


@borrowing
def _exchange(links: DynamicGraph, end: int, back: int, a: int, b: int) -> None:
    move_end(links, end, b)
    if back != NO_END:
        move_end(links, back, a)


@borrowing
def _triangles(links: DynamicGraph, end: int, back: int) -> int:
    """Count those on the two links, which share no site and so no triangle."""
    return triangles_on(links, end >> 1) + (triangles_on(links, back >> 1) if back != NO_END else 0)
