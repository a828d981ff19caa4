"""Hold five links from `harden` against other ways to choose them, and check its intervals.

`python -m benchmarks.validation.hardening [LAYERS]` takes that many layers of each model.
"""

import logging
import os
import sys
from contextlib import suppress
from functools import reduce
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
from pypower.case14 import case14
from scipy.sparse import coo_array, csgraph

import ensemble
from benchmarks.measuring import print_table
from ensemble.failures.blackout import BlackoutOptions, Scenarios
from ensemble.failures.hardening import Addition, candidate_links, with_addition
from ensemble.metrics.layer import layer_on

LINKS, FRESH, FOR_RIVALS, STATED = 5, 5_000, 1_000, 200


def losses(layer, options, seed, count):
    scenarios = Scenarios(layer, seed, options)
    drawn = map(scenarios.hazard.failures, range(count))
    return np.array([scenarios.load_lost(scenarios.simulate(failures)) for failures in drawn])


def with_links(layer, pairs):
    return reduce(with_addition, (Addition("link", u, v) for u, v in pairs), layer)


def by_reach(layer, options, pairs, seed):
    """Choose greedily by the load and capacity that come back within reach in 300 draws."""
    for _ in range(LINKS):
        scenarios, regained = Scenarios(layer, seed, options), np.zeros(len(pairs))
        state, hazard = scenarios.base.state, scenarios.hazard
        sizes = np.bincount(scenarios.base.site_of_node(layer.sites), state.load + state.capacity)
        candidates = hazard.prepare(pairs)
        for draw in range(300):
            failures = hazard.failures(draw)
            works = ~np.isin(np.arange(layer.nodes), failures.nodes)
            links = np.delete(layer.links, failures.links, axis=0)
            links = links[works[links].all(axis=1)]
            graph = coo_array((np.ones(len(links)), tuple(links.T)), shape=(layer.nodes,) * 2)
            part = csgraph.connected_components(graph, directed=False)[1]
            reached = np.isin(part, part[layer.centers])
            worth = np.bincount(part, sizes * (works & ~reached))[part]
            intact = ~hazard.lost_links(candidates, failures.branches, draw)
            regained += intact * reached[pairs].any(axis=1) * worth[pairs].sum(axis=1)
        layer = with_links(layer, [pairs[regained.argmax()]])
    return layer


def augmented(layer, length):
    """Take networkx's links for 2-edge-connectivity, shortest first, up to a total length."""
    graph, reach = nx.Graph(layer.links.tolist()), 2 * layer.lengths.mean()
    while True:
        pairs, lengths = candidate_links(layer, reach)
        offered = dict(zip(map(tuple, pairs.tolist()), lengths, strict=True))
        with suppress(nx.NetworkXUnfeasible):
            found = [tuple(sorted(link)) for link in nx.k_edge_augmentation(graph, 2, offered)]
            found.sort(key=offered.get)
            taken = np.sum(np.cumsum([offered[link] for link in found]) <= length)
            return with_links(layer, found[:taken])
        reach *= 1.5


def trial(grid, model, seed, threat, centers):
    """Return the mean losses by way of choosing, and whether intervals cover the gain.

    Beside the stated interval, its width is tried about the mean of each block of 200 scenarios.
    """
    graph = ensemble.build(grid, model, seed=seed, centers=centers)
    better = ensemble.harden(graph, grid, against=threat, links=LINKS, seed=seed)
    layer, options, fresh = layer_on(graph, grid), BlackoutOptions(**threat), 10_000 + seed
    before, after = (
        losses(each, options, fresh, FRESH) for each in (layer, layer_on(better.layer, grid))
    )
    pairs, lengths = candidate_links(layer, None)
    rivals = {
        "Random": with_links(layer, np.random.default_rng(seed).permutation(pairs)[:LINKS]),
        "Shortest": with_links(layer, pairs[np.argsort(lengths)[:LINKS]]),
        "Augmentation": augmented(layer, sum(step.length for step in better.steps)),
        "By reach": by_reach(layer, options, pairs, 20_000 + seed),
    }
    means = {"As built": before[:FOR_RIVALS].mean()}
    means |= {
        name: losses(each, options, fresh, FOR_RIVALS).mean() for name, each in rivals.items()
    }
    means["harden"] = after[:FOR_RIVALS].mean()
    perfect = BlackoutOptions(**threat, control="perfect")
    means["Perfect"] = losses(layer, perfect, fresh, FOR_RIVALS).mean()
    gains = before - after
    blocks = gains.reshape(-1, STATED).mean(axis=1)
    others = (gains.sum() - STATED * blocks) / (FRESH - STATED)
    within = np.abs(blocks - others) <= (better.ci_high - better.ci_low) / 2
    return means, better.ci_low <= gains.mean() <= better.ci_high, within


def row(name, grid, model, layers, threat, centers):
    means, stated, blocks = zip(
        *(trial(grid, model, s, threat, centers) for s in range(layers)), strict=True
    )
    mean = {way: np.mean([each[way] for each in means]) for way in means[0]}
    built, perfect = mean.pop("As built"), mean.pop("Perfect")
    closed = [f"{(built - loss) / (built - perfect):.0%}" for loss in mean.values()]
    covered = [f"{sum(stated)} of {layers}", f"{np.mean(blocks):.1%}"]
    return [name, model, f"{built:.2%}", f"{perfect:.2%}", *closed, *covered]


def beside_the_best():
    """Yield the gain of two links on IEEE 14, as a share of that of the best two there are."""
    grid = ensemble.read_grid(case14())
    threat = {"rules": "timed", "branches": 2, "nodes": 2, "margin": 0.3}
    for seed in range(5):
        graph, options = (
            ensemble.build(grid, "spatial", edges=15, seed=seed),
            BlackoutOptions(**threat),
        )
        layer = layer_on(graph, grid)
        pairs, lengths = candidate_links(layer, None)
        reach = np.sort(lengths)[:16].max()
        better = ensemble.harden(graph, grid, against=threat, links=2, reach=reach, seed=seed)
        choices = [with_links(layer, two) for two in combinations(pairs[lengths <= reach], 2)]
        built, ours, *others = (
            losses(each, options, 10_000, FOR_RIVALS).mean()
            for each in (layer, layer_on(better.layer, grid), *choices)
        )
        yield f"{(built - ours) / (built - min(others)):.0%}"


def cases():
    storm = {"rules": "timed", "branches": 3, "nodes": 12, "margin": 0.3}
    yield "IEEE 118", ensemble.read_grid("ieee118"), storm, None
    if samples := os.environ.get("ENSEMBLE_SAMPLES"):
        files = [Path(samples, "grids", f"ACTIVSg200.{kind}") for kind in ("RAW", "aux")]
        grid = ensemble.read_grid(files[0], coordinates=files[1]).substations()
        regional = {"rules": "timed", "secure": True, "radius": 60, "shared": True}
        yield "ACTIVSg200", grid, regional, {"count": 2}


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    layers = int(sys.argv[1]) if sys.argv[1:] else 20
    print("## Hardening: the share of the gap to perfect control that five links close\n")
    ways = ["Random", "Shortest", "Augmentation", "By reach", "harden"]
    print_table(
        ["Grid", "Model", "As built", "Perfect", *ways, "Stated intervals", "Blocks of 200"],
        (
            row(name, grid, model, layers, threat, centers)
            for name, grid, threat, centers in cases()
            for model in ("backbone", "spatial")
        ),
    )
    print(
        "\nOf the gain of the best of 120 pairs of links on IEEE 14:", ", ".join(beside_the_best())
    )
