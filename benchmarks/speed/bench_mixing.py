"""Measure how fast the chain of `uniform` forgets the Horvát-Modes graph that it starts from.

The yardstick is another chain, begun at a `boyaci` graph, run for ten times the default length
and then sampled at intervals of the default length. For trees it is exact draws.
"""

from typing import NamedTuple

import numpy as np

from benchmarks.measuring import print_table
from ensemble.degrees.reference import Reference
from ensemble.degrees.sampling import sample_degrees
from ensemble.kernels.random import seeded
from ensemble.metrics.measuring import measure_many
from ensemble.metrics.metric_table import METRICS, PAPER_METRICS
from ensemble.models.baselines import join_smallest_first
from ensemble.models.boyaci import boyaci
from ensemble.models.uniform import SWEEPS, run_chain, uniform

LENGTHS = (0, 1, 2, 3, 5, 10, SWEEPS)
COLUMNS = [list(METRICS).index(name) for name in (*PAPER_METRICS, "bridges", "core_nodes")]


class Case(NamedTuple):
    name: str
    degrees: np.ndarray
    graphs: int


def cases():
    yield Case("30 nodes", sample_degrees(30, 35, seed=1), 4000)
    yield Case("343, the reference", Reference.paper().degrees, 2000)
    yield Case("2,000", sample_degrees(2000, seed=1), 400)
    yield Case("10,000", sample_degrees(10_000, seed=1), 50)
    yield Case("343, a tree", sample_degrees(343, 342, seed=1), 1000)
    yield Case("343, one cycle", sample_degrees(343, 343, seed=1), 1000)
    yield Case("343, three hubs", np.repeat([100, 3, 2, 1], [3, 60, 80, 200]), 1000)


def yardstick(degrees, graphs):
    if degrees.sum() == 2 * (len(degrees) - 1):
        return [uniform(degrees, seed).edges for seed in range(graphs)]
    edges, rng, sample = boyaci(degrees, 0).edges, seeded(-1), []
    edges = run_chain(degrees, edges, 10 * SWEEPS * len(edges), True, rng)
    for _ in range(graphs):
        edges = run_chain(degrees, edges, SWEEPS * len(edges), True, rng)
        sample.append(edges)
    return sample


def measured(nodes, graphs):
    offsets = np.cumsum([0, *map(len, graphs)])
    return measure_many(nodes, np.concatenate(graphs), offsets)[:, COLUMNS]


def share_kept(nodes, graphs, start):
    """The mean share of the edges of `start` that the graphs have."""
    found, known = (np.sort(edges) @ (nodes, 1) for edges in (np.concatenate(graphs), start))
    return np.isin(found, known).mean()


def follow(case):
    """Return the case's row in each table."""
    _, degrees, count = case
    nodes, start = len(degrees), join_smallest_first(degrees)
    mixed = yardstick(degrees, count)
    expected = measured(nodes, mixed)
    varies = np.ptp(expected, axis=0) > 0

    graphs, rng = [start.copy() for _ in range(count)], seeded(1)
    biases, shares = [], []
    for sweeps in np.diff(LENGTHS, prepend=0):
        for edges in graphs:
            edges[:] = run_chain(degrees, edges, int(sweeps) * len(edges), True, rng)
        shift = measured(nodes, graphs).mean(axis=0) - expected.mean(axis=0)
        biases.append(np.max(np.abs(shift[varies]) / expected.std(axis=0)[varies]))
        shares.append(share_kept(nodes, graphs, start))

    # Chance alone keeps the largest of seven differences below 2.7 standard errors 95% of the time.
    noise = 2.7 * np.sqrt(2 / count)
    return (
        [case.name, f"{count:,}", *(f"{bias:.2f}" for bias in (*biases, noise))],
        [
            case.name,
            *(f"{100 * share:.2f}" for share in (*shares, share_kept(nodes, mixed, start))),
        ],
    )


def main():
    biases, shares = zip(*map(follow, cases()), strict=True)
    print("Largest bias in the mean of seven metrics, in standard deviations, by sweeps:\n")
    print_table(["Degrees", "Graphs", *map(str, LENGTHS), "Noise"], biases)
    print("Edges of the starting graph that are present, in percent, by sweeps:\n")
    print_table(["Degrees", *map(str, LENGTHS), "Mixed"], shares)


if __name__ == "__main__":
    main()
