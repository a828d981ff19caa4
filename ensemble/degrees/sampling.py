"""Draw degree sequences of a given size from a reference's law."""

import numpy as np

from ensemble.base.arguments import MAX_EDGES, MAX_NODES, MAX_SEED, resolve_seed, whole_number
from ensemble.base.errors import InputError, counted
from ensemble.degrees.realisable import unmet_degree
from ensemble.degrees.reference import Reference, as_reference
from ensemble.degrees.sums import SumTables, TooWideError, split_total, tabulate_sums
from ensemble.kernels import IntArray, kernel
from ensemble.kernels.random import seeded

_TRIAL_DEGREES = 10_000_000  # how many to draw in search of a first graphical sequence
_TRIAL_MARGIN = 100  # a size that passed that trial should not fail in the middle of a study


def sample_degrees(
    nodes: int,
    edges: int | None = None,
    *,
    max_degree: int | None = None,
    seed: int | None = None,
    reference: Reference | None = None,
) -> IntArray:
    """Draw the degrees of a simple connected graph of a given size.

    The degrees are independent draws from the reference's law on 1 to `max_degree`, conditioned
    on summing to twice `edges` and on being graphical.

    Parameters
    ----------
    nodes : int
        The number of nodes, at least 2.
    edges : int, optional
        The number of edges. By default it follows the reference's density, but is at least
        ``nodes - 1`` and at most what fits.
    max_degree : int, optional
        No degree is larger. By default, the reference's largest.
    seed : int, optional
        The same seed gives the same degrees. By default, a fresh one.
    reference : Reference, optional
        By default, the paper's utility network.

    Returns
    -------
    numpy.ndarray
        One integer for each node, in random order.

    Raises
    ------
    InputError
        If no simple connected graph has this size, or the law (almost) never gives one.

    Examples
    --------
    >>> degrees = sample_degrees(nodes=118, edges=130, seed=1)
    >>> len(degrees), int(degrees.sum())
    (118, 260)
    """
    reference = as_reference(reference)
    seeds = np.array([resolve_seed(seed)], dtype=np.int64)
    sampler = DegreeSampler(*resolve_size(nodes, edges, max_degree, reference), reference)
    degrees: IntArray = sampler.draw(seeds)[0]
    return degrees


def resolve_size(
    nodes: int, edges: int | None, max_degree: int | None, reference: Reference
) -> tuple[int, int, int]:
    """Fill in the defaults, and refuse a size that no simple connected graph has.

    >>> resolve_size(500, None, None, Reference.paper())
    (500, 520, 10)
    """
    nodes = whole_number("nodes", nodes, 2, MAX_NODES)
    if max_degree is None:
        max_degree = reference.max_degree
    max_degree = min(whole_number("max_degree", max_degree, 1, MAX_SEED), nodes - 1)
    fewest, most = nodes - 1, nodes * max_degree // 2
    if most < fewest:
        raise InputError(f"{nodes:,} nodes cannot be connected with max_degree = 1; raise it")

    if edges is None:
        edges = min(max(round(nodes * reference.density), fewest), most)
    edges = whole_number("edges", edges, 0, MAX_EDGES)
    if edges < fewest:
        raise InputError(
            f"{nodes:,} nodes need at least {counted(fewest, 'edge')} to be connected, "
            f"but edges = {edges}"
        )
    if edges > most:
        limit = "in a simple graph" if max_degree == nodes - 1 else f"at max_degree = {max_degree}"
        raise InputError(
            f"{nodes:,} nodes have at most {counted(most, 'edge')} {limit}, but edges = {edges}"
        )
    return nodes, edges, max_degree


class DegreeSampler:
    """Draws graphical sequences of one size, as `resolve_size` gave it, from a reference's law."""

    def __init__(self, nodes: int, edges: int, max_degree: int, reference: Reference) -> None:
        self._nodes = nodes
        self._spare = 2 * edges - nodes  # the stubs left once every node has one
        self._law = f"the {reference.law} law"
        self._size = f"{nodes:,} nodes, {counted(edges, 'edge')} and max_degree = {max_degree}"
        log_weights = reference.laws[reference.law].log_weights(min(max_degree, self._spare + 1))
        try:
            tables = tabulate_sums(log_weights, nodes, self._spare)
        except TooWideError:
            raise InputError(
                f"{self._law} needs giant hubs for {self._size}, and drawing those would take "
                "too long; lower max_degree or edges"
            ) from None
        if tables is None:
            raise InputError(
                f"{self._law} gives no degree sequence for {self._size}; change edges or the law"
            )
        self._tables = tables

        trial = max(_TRIAL_DEGREES // (nodes + edges), 5)
        self._draw(np.zeros(1, np.int64), trial)
        self._tries = _TRIAL_MARGIN * trial

    def draw(self, seeds: IntArray) -> IntArray:
        """Return one row of degrees for each seed. A row depends on its own seed alone."""
        return self._draw(np.array(seeds, dtype=np.int64), self._tries)

    def _draw(self, seeds: IntArray, tries: int) -> IntArray:
        rows = np.empty((len(seeds), self._nodes), np.int64)
        if not _draw_rows(self._tables, self._spare, seeds, tries, rows):
            raise InputError(
                f"{self._law} almost never gives the degrees of a simple graph for {self._size}; "
                "lower max_degree or edges"
            )
        return rows


@kernel
def _draw_rows(tables: SumTables, spare: int, seeds: IntArray, tries: int, rows: IntArray) -> bool:
    """Redraw each row until it is graphical. Return False if one never is."""
    for row in range(len(seeds)):
        degrees, rng = rows[row], seeded(seeds[row])
        for _ in range(tries):
            split_total(tables, spare, degrees, rng)
            for node in range(len(degrees)):
                degrees[node] += 1
            if unmet_degree(degrees) == 0:
                break
        else:
            return False
    return True
