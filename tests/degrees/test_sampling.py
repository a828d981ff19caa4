from collections import Counter
from dataclasses import replace
from itertools import product
from math import prod

import networkx as nx
import numpy as np
import pytest
from scipy.stats import multinomial

from ensemble.base.errors import InputError
from ensemble.degrees import sums
from ensemble.degrees.realisable import check_degrees
from ensemble.degrees.reference import Reference
from ensemble.degrees.sampling import DegreeSampler, resolve_size, sample_degrees
from tests.degrees.oracles import SIGNIFICANCE, fit_p_value

PAPER = Reference.paper()
ZIPF = replace(PAPER, law="zipf")
GAPS = Reference.from_counts([8, 3, 0, 0, 2], law="empirical")


@pytest.fixture(params=["fft", "direct"])
def either_convolution(request, monkeypatch):
    if request.param == "direct":
        monkeypatch.setattr(sums, "_FFT_TRUSTED", np.inf)


@pytest.mark.slow_except("*-5-6-4-*", "*-7-9-3-*")
@pytest.mark.usefixtures("either_convolution")
@pytest.mark.parametrize(
    ("nodes", "edges", "max_degree", "reference", "graphicality_bites"),
    [
        (5, 4, 4, PAPER, False),
        (7, 9, 3, PAPER, False),
        (5, 6, 4, PAPER, True),
        (6, 11, 5, ZIPF, True),
        (7, 8, 5, GAPS, True),
    ],
)
def test_draws_follow_the_conditional_law(nodes, edges, max_degree, reference, graphicality_bites):
    # Oracle: every labelled sequence, weighted by the product of its degrees' probabilities.
    law = reference.laws[reference.law].probabilities(max_degree)
    support = (np.flatnonzero(law) + 1).tolist()
    summing = [d for d in product(support, repeat=nodes) if sum(d) == 2 * edges]
    weights = {d: prod(law[k - 1] for k in d) for d in summing if nx.is_graphical(d)}
    assert (len(weights) < len(summing)) == graphicality_bites

    rows = DegreeSampler(nodes, edges, max_degree, reference).draw(np.arange(30_000))
    assert fit_p_value(Counter(map(tuple, rows.tolist())), weights) > SIGNIFICANCE


@pytest.mark.usefixtures("either_convolution")
@pytest.mark.parametrize("edges", [1000, 1450])
def test_long_draws_far_from_the_mean_follow_it_too(edges):
    # Oracle: with three degrees, the number of threes fixes the whole multinomial histogram.
    law, spare = PAPER.laws["lognormal"].probabilities(3), 2 * edges - 1001
    histograms = [(1001 - spare + k, spare - 2 * k, k) for k in range(spare // 2 + 1)]
    logs = {h[2]: multinomial.logpmf(h, 1001, law) for h in histograms if min(h) >= 0}
    weights = {threes: np.exp(log - max(logs.values())) for threes, log in logs.items()}

    rows = DegreeSampler(1001, edges, 3, PAPER).draw(np.arange(3000))
    assert fit_p_value(Counter((rows == 3).sum(axis=1).tolist()), weights) > SIGNIFICANCE


def test_a_total_in_a_trough_of_the_law_is_still_drawn():
    # Without the hub the sum is out of reach. With it the rest must be nearly all leaves, which
    # they are about once in 10^52 tries.
    reference = Reference.from_counts([300, 300, *[0] * 197, 1], law="empirical")
    rows = DegreeSampler(201, 202, 200, reference).draw(np.arange(5))
    assert all(Counter(row) == {200: 1, 2: 4, 1: 196} for row in rows.tolist())


def test_a_row_depends_on_its_own_seed_alone():
    sampler = DegreeSampler(12, 30, 10, PAPER)
    rows = sampler.draw(np.arange(10))
    assert (sampler.draw(np.arange(10)[::-3]) == rows[::-3]).all()
    assert (sample_degrees(12, 30, seed=4) == rows[4]).all()
    assert sampler.draw(np.arange(0)).shape == (0, 12)


def test_the_stream_is_pinned():
    # Stored studies replay their degrees from their seeds, so this must never change.
    assert sample_degrees(12, 14, seed=2022).tolist() == [1, 2, 1, 1, 3, 2, 9, 1, 3, 3, 1, 1]


def test_draws_without_a_seed_differ():
    assert (sample_degrees(300) != sample_degrees(300)).any()


@pytest.mark.parametrize("reference", [PAPER, ZIPF], ids=["lognormal", "zipf"])
@pytest.mark.parametrize(
    ("nodes", "edges", "max_degree"),
    [
        (2, 1, 1),
        (11, 55, 10),
        (300, 299, 2),
        (300, 1499, 10),
        (300, 1500, 10),
        (5000, 6250, 4999),
        (100_000, 99_999, 99_999),
        (100_000, 150_000, 1000),
        (100_000, 499_990, 10),
    ],
)
def test_extreme_sizes_are_met(nodes, edges, max_degree, reference):
    degrees = sample_degrees(nodes, edges, max_degree=max_degree, seed=1, reference=reference)
    assert (len(degrees), degrees.sum()) == (nodes, 2 * edges)
    assert degrees.max() <= max_degree
    check_degrees(degrees, simple=True, connected=True)


@pytest.mark.parametrize(
    ("asked", "reference", "resolved"),
    [
        ((343, None, None), PAPER, (343, 357, 10)),
        ((2, None, None), PAPER, (2, 1, 1)),
        ((5, 6, 50), PAPER, (5, 6, 4)),
        ((100, None, 2), PAPER, (100, 100, 2)),
        ((100, None, None), Reference.from_counts([2, 1]), (100, 99, 2)),
    ],
)
def test_defaults_follow_the_reference_as_far_as_they_fit(asked, reference, resolved):
    assert resolve_size(*asked, reference) == resolved


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nodes": 40, "edges": 35}, "40 nodes need at least 39 edges to be connected, but"),
        ({"nodes": 40, "edges": 201}, "at most 200 edges at max_degree = 10, but edges = 201"),
        ({"nodes": 5, "edges": 11}, "at most 10 edges in a simple graph"),
        ({"nodes": 3, "max_degree": 1}, "cannot be connected with max_degree = 1"),
        ({"nodes": 1}, "nodes must be at least 2"),
        ({"nodes": 10**6 + 1}, "nodes must be at most 1,000,000"),
        ({"nodes": 10**6, "edges": 10**8}, "edges must be at most 10,000,000"),
        ({"nodes": 30.5}, "nodes must be a whole number"),
        ({"nodes": 30, "reference": "paper"}, "must come from ensemble.fit"),
        ({"nodes": 1000, "edges": 2000, "max_degree": 999}, "almost never gives"),
        ({"nodes": 200_000, "edges": 270_000, "max_degree": 200_000}, "giant hubs"),
    ],
)
def test_impossible_sizes_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        sample_degrees(**arguments)


@pytest.mark.parametrize(
    ("counts", "size"),
    [
        ([0, 0, 4], (10, 14, 3)),
        ([0, 0, 4], (10, 10, 2)),
        ([2, 2], (10, 12, 3)),
        ([4, 0, 0, 1], (9, 8, 4)),
    ],
    ids=["too few edges", "nothing up to max_degree", "too many edges", "between the gaps"],
)
def test_sums_that_the_empirical_law_cannot_reach_are_refused(counts, size):
    with pytest.raises(InputError, match="the empirical law gives no degree sequence"):
        DegreeSampler(*size, Reference.from_counts(counts, law="empirical"))
