import math
import random

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import eigh, eigh_tridiagonal, hessenberg
from scipy.optimize import brentq
from scipy.stats import ortho_group

from ensemble import measure
from ensemble.kernels.memory import new_pool
from ensemble.metrics.adjacency import Adjacency, peel
from ensemble.metrics.conversion import edge_array
from ensemble.metrics.elimination import eliminate
from ensemble.metrics.spectrum import gap_floor, spectral_gap, top_ritz_value_and_residual
from tests.metrics.oracles import dense_gap
from tests.metrics.shapes import chains, dense, shuffled


def one_minus_cos(angle):
    return 2 * math.sin(angle / 2) ** 2


# Oracle: the spectra of these families are known in closed form.
@pytest.mark.parametrize(
    ("family", "size", "gap"),
    [
        (nx.path_graph, 100_000, one_minus_cos(math.pi / 99_999)),
        (nx.cycle_graph, 20_000, one_minus_cos(2 * math.pi / 20_000)),
        (nx.star_graph, 100_000, 1),
        (nx.complete_graph, 200, 200 / 199),
        (nx.hypercube_graph, 10, 2 / 10),
        (nx.wheel_graph, 2001, 1 - 2 / 3 * math.cos(2 * math.pi / 2000)),
    ],
)
def test_gap_of_large_symmetric_graphs(family, size, gap):
    assert measure(family(size)).spectral_gap == pytest.approx(gap, rel=1e-10, abs=0)


@pytest.mark.parametrize(("bell", "bar"), [(100, 20_000), (250, 50), (600, 1500)])
def test_a_tiny_gap_keeps_its_digits_across_a_bottleneck(bell, bar):
    # Oracle: the eigenvector is a sine along the bar, and equal on each bell's inner nodes.
    # The larger bells are too dense to eliminate.
    def imbalance(angle):
        gap = one_minus_cos(angle)
        end = (bar + 1) / 2 * angle
        along_bar = 2 * math.cos(end - angle / 2) * math.sin(angle / 2)
        mass = bell + (bell - 1) ** 2 / (1 - gap * (bell - 1))
        return along_bar - gap * mass * math.sin(end)

    gap = one_minus_cos(brentq(imbalance, 1e-9, math.pi / bar, xtol=1e-20))
    assert gap < 1e-6  # too small for a dense eigensolver to get ten digits
    measured = measure(nx.barbell_graph(bell, bar)).spectral_gap
    assert measured == pytest.approx(gap, rel=1e-10, abs=0)


@pytest.mark.parametrize("weight", [10**power for power in range(3, 12)])
def test_nearly_repeated_eigenvalues_are_told_apart(weight):
    # A cycle repeats its gap. One link heavier by a part in `weight` splits the pair.
    rng = random.Random(weight)
    for nodes in range(5, 60):
        cycle = shuffled(nx.cycle_graph(nodes), rng)
        links = weight * nx.to_numpy_array(cycle, nodelist=range(nodes), dtype=np.int64)
        u, v = rng.choice(list(cycle.edges))
        links[u, v] = links[v, u] = weight + 1
        degree = links.sum(axis=1)
        start, head = 2 * np.arange(nodes + 1), links.nonzero()[1].copy()
        graph = Adjacency(start, head, links[links > 0], degree, new_pool(nodes))
        gap = eigh(np.diag(degree) - links, np.diag(degree), eigvals_only=True)[1]
        assert spectral_gap(eliminate(graph, peel(graph))) == pytest.approx(gap, rel=1e-9, abs=0)


def test_the_gap_can_belong_to_a_smaller_component():
    graph = nx.disjoint_union_all([nx.complete_graph(30), nx.path_graph(2), nx.path_graph(10)])
    assert measure(graph).spectral_gap == pytest.approx(one_minus_cos(math.pi / 9), rel=1e-10)


def test_the_floor_is_below_the_gap():
    rng = random.Random(4)
    for kind in [chains, dense] * 100:
        graph = kind(rng.randint(2, 12), rng)
        if nx.is_connected(graph):
            nodes, edges = edge_array(graph)
            assert gap_floor(nodes, 2 * len(edges)) <= dense_gap(nodes, edges, 1) + 1e-12


def test_top_ritz_pair_matches_lapack():
    rng = np.random.default_rng(5)
    basis = ortho_group.rvs(60, random_state=rng)
    lanczos = hessenberg(basis @ np.diag(1 / np.arange(10, 70)) @ basis.T)
    for size in range(1, 60):
        alpha, beta = np.diag(lanczos)[:size].copy(), abs(np.diag(lanczos, 1)[:size])
        values, vectors = eigh_tridiagonal(alpha, beta[:-1])
        value, residual = top_ritz_value_and_residual(alpha, beta)
        assert value == pytest.approx(values[-1], rel=1e-12)
        assert residual == pytest.approx(beta[-1] * abs(vectors[-1, -1]), rel=1e-6, abs=1e-14)
