"""A graph whose links' ends move from site to site, and which knows its bridges at all times.

Each link has a label of 64 bits, and each bit marks a random set of cycles, so the labels at a site
cancel. A bridge lies on no cycle and has the label 0; any other link has it with a chance of 2^-64
(Pritchard and Thurimella, 2011). After a move, the labels are mended along one or two paths.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ensemble.kernels import Edges, FloatArray, IntArray, borrowing, kernel
from ensemble.kernels.random import RandomState, below, next_bits

NO_END = -1


class DynamicGraph(NamedTuple):
    """Link k has the ends 2k and 2k + 1, and end e lies at `site[e]`.

    The ends at a site form a list, from `first[site]` through `following` to NO_END. `cost` is for
    the caller to keep. The rest is for searches, and `mark[-1]` is the last stamp that one used.
    """

    site: IntArray
    first: IntArray
    following: IntArray
    degree: IntArray
    label: NDArray[np.uint64]
    cost: FloatArray
    mark: IntArray
    via: IntArray
    queue: IntArray
    old_path: IntArray
    new_path: IntArray


def empty_dynamic_graph(sites: int, links: int) -> DynamicGraph:
    """Make room for so many links."""
    site, following = np.empty((2, 2 * links), np.int64)
    lists = site, np.full(sites, NO_END), following, np.zeros(sites, np.int64)
    scratch = np.zeros((5, sites + 1), np.int64)
    return DynamicGraph(*lists, np.empty(links, np.uint64), np.empty(links), *scratch)


def as_dynamic_graph(sites: int, edges: Edges, rng: RandomState) -> DynamicGraph:
    """List and label the links of a connected graph."""
    links = empty_dynamic_graph(sites, len(edges))
    links.site[:] = edges.ravel()
    _list_and_label(links, rng)
    return links


@kernel
def _list_and_label(links: DynamicGraph, rng: RandomState) -> None:
    """Label the links at random, and let those of a spanning tree cancel the rest."""
    for end in range(len(links.site)):
        _attach(links, end, links.site[end])
        links.label[end >> 1] = next_bits(rng)
    links.queue[0], links.mark[0], links.mark[-1], queued = 0, 1, 1, 1
    for taken in range(len(links.first)):
        end = links.first[links.queue[taken]]
        while end != NO_END:
            other = links.site[end ^ 1]
            if not links.mark[other]:
                links.mark[other], links.via[other], links.queue[queued] = 1, end, other
                queued += 1
            end = links.following[end]
    for taken in range(len(links.first) - 1, 0, -1):
        end, excess = links.first[links.queue[taken]], np.uint64(0)
        while end != NO_END:
            excess ^= links.label[end >> 1]
            end = links.following[end]
        links.label[links.via[links.queue[taken]] >> 1] ^= excess


@borrowing
def _attach(links: DynamicGraph, end: int, site: int) -> None:
    links.site[end], links.following[end] = site, links.first[site]
    links.first[site] = end
    links.degree[site] += 1


@borrowing
def add_link(links: DynamicGraph, link: int, u: int, v: int, label: np.uint64) -> None:
    _attach(links, 2 * link, u)
    _attach(links, 2 * link + 1, v)
    links.label[link] = label


@borrowing
def move_end(links: DynamicGraph, end: int, site: int) -> None:
    old = links.site[end]
    before = links.first[old]
    if before == end:
        links.first[old] = links.following[end]
    else:
        while links.following[before] != end:
            before = links.following[before]
        links.following[before] = links.following[end]
    links.degree[old] -= 1
    _attach(links, end, site)


@borrowing
def swap_sites(links: DynamicGraph, a: int, b: int) -> None:
    """Move every end at a to b, and every end at b to a."""
    links.first[a], links.first[b] = links.first[b], links.first[a]
    links.degree[a], links.degree[b] = links.degree[b], links.degree[a]
    for site in (a, b):
        end = links.first[site]
        while end != NO_END:
            links.site[end] = site
            end = links.following[end]


@borrowing
def random_end(links: DynamicGraph, site: int, rng: RandomState) -> int:
    end: int = links.first[site]
    for _ in range(below(rng, links.degree[site])):
        end = links.following[end]
    return end


@borrowing
def has_link(links: DynamicGraph, u: int, v: int) -> bool:
    if links.degree[u] > links.degree[v]:
        u, v = v, u
    end = links.first[u]
    while end != NO_END and links.site[end ^ 1] != v:
        end = links.following[end]
    return bool(end != NO_END)


@borrowing
def triangles_on(links: DynamicGraph, link: int) -> int:
    u, v = links.site[2 * link], links.site[2 * link + 1]
    if links.degree[u] > links.degree[v]:
        u, v = v, u
    end, count = links.first[u], 0
    while end != NO_END:
        count += end >> 1 != link and has_link(links, links.site[end ^ 1], v)
        end = links.following[end]
    return count


@borrowing
def find_path(links: DynamicGraph, a: int, b: int, path: IntArray) -> int:
    """List the links of a path between two sites, which must have one, and return their number.

    The search grows from both sites at once, and so seldom sees much of a large graph.
    """
    stamp = links.mark[-1] = links.mark[-1] + 2  # b's side has this one, and a's the one before
    links.mark[a], links.mark[b] = stamp - 1, stamp
    links.queue[0], links.queue[1] = a, b
    taken, queued, meeting = 0, 2, NO_END
    while meeting == NO_END:
        site = links.queue[taken]
        side, end = links.mark[site], links.first[site]
        taken += 1
        while end != NO_END:
            other = links.site[end ^ 1]
            if links.mark[other] < stamp - 1:
                links.mark[other], links.via[other], links.queue[queued] = side, end, other
                queued += links.degree[other] > 1
            elif links.mark[other] != side:
                meeting = end
            end = links.following[end]
    path[0], length = meeting >> 1, 1
    for site in (links.site[meeting], links.site[meeting ^ 1]):
        while site != a and site != b:
            path[length], site = links.via[site] >> 1, links.site[links.via[site]]
            length += 1
    return length


@borrowing
def relabel(links: DynamicGraph, path: IntArray, length: int, bits: np.uint64) -> int:
    """Flip these bits along a path, and return by how many its bridges have grown."""
    added = 0
    for index in range(length):
        label = links.label[path[index]]
        links.label[path[index]] = label ^ bits
        added += int(label == bits) - int(label == 0)
    return added


@borrowing
def replace_link(links: DynamicGraph, link: int, u: int, v: int, path: IntArray, hops: int) -> None:
    """Replace a link on the path from u to v by u–v. The same path serves to undo that."""
    label = links.label[link]
    relabel(links, path, hops, label)
    links.label[link] = label
    move_end(links, 2 * link, u)
    move_end(links, 2 * link + 1, v)


@borrowing
def on_cycle(links: DynamicGraph, site: int) -> bool:
    end = links.first[site]
    while end != NO_END and links.label[end >> 1] == 0:
        end = links.following[end]
    return bool(end != NO_END)
