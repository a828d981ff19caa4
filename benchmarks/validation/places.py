"""Score every model on real networks' own sites, by the CRPS, and print Markdown tables."""

import argparse
import logging
import sys
from collections import Counter
from itertools import product
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist

import ensemble
from benchmarks.measuring import print_table
from benchmarks.validation.networks import fibre_maps, zoo_half
from ensemble.degrees.fitting import fit_network
from ensemble.grid.sites import Sites
from ensemble.metrics.measuring import measure_one
from ensemble.models.backbone import Constants, backbone
from ensemble.models.model_table import MODELS, ModelInput

MEASURES = [
    "diameter", "average path", "spectral gap", "length", "clustering", "assortativity",
    "bridges", "cut nodes", "core nodes", "crossings",
]  # fmt: skip
BASELINE = "`boyaci`"
# Larger exponents score much the same, but lay long links round the edge of a real grid.
CHOICES = [Constants(*c) for c in product((0.3, 0.4, 0.5), (0.9, 1.1, 1.3), (0.5, 1.0, 2.0))]
BACKBONE_RUNS = 5  # for each run of the other models, which take a hundred times as long


class Result(NamedTuple):
    """How one model does on one map."""

    crps: np.ndarray
    """For each of MEASURES."""
    real_links: float
    """The mean share of its links that the map has."""
    length: float
    """Its median total length over the map's."""


class RealMap:
    """A real network, on the sites that its nodes' longitudes and latitudes give."""

    def __init__(self, network):
        graph = nx.convert_node_labels_to_integers(nx.Graph(network))
        places = [at.get("pos") or (at["lon"], at["lat"]) for at in graph.nodes.values()]
        grid = ensemble.Grid(tuple(graph), np.empty((0, 2), np.int64), np.array(places), True)
        self.sites, self.edges = Sites(grid), np.array(graph.edges, np.int64)
        self.degrees, self.reference = np.bincount(self.edges.ravel()), fit_network(graph)
        self.linked = nx.to_numpy_array(graph, weight=None)
        self.values = self.measures(self.edges)

    def measures(self, edges):
        """Return MEASURES: four logarithms, two metrics as they are, and four shares.

        Paths are those of the largest component, so that disconnected graphs are scored too.
        """
        points, nodes, links = self.sites.points, len(self.sites), len(edges)
        found, length = measure_one(nodes, edges), self.sites.plane.distances(*points[edges.T])
        logs = np.log([found.lcc_diameter, found.lcc_avg_path, found.spectral_gap, length.sum()])
        counts = [found.bridges, found.cut_nodes, found.core_nodes, crossings(points, edges)]
        shares = np.divide(counts, [links, nodes, nodes, links])
        return np.array([*logs, found.clustering, found.assortativity or 0, *shares])

    def judge(self, graphs):
        values = np.array([self.measures(edges) for edges in graphs])
        real_links = np.mean([self.linked[tuple(edges.T)].mean() for edges in graphs])
        length = np.exp(np.median(values - self.values, axis=0))[MEASURES.index("length")]
        return Result(crps(values, self.values), real_links, length)

    def judge_model(self, name, runs):
        """Give a model the map's degrees and metrics, and match its graphs to the sites."""
        model, inputs = MODELS[name], ModelInput(self.degrees, 0, self.reference, self.sites)
        settings = model.settings({}, inputs)
        seeded = [inputs._replace(seed=seed) for seed in range(runs)]
        return self.judge([model.metric_input(i, model.run(i, settings)).links for i in seeded])

    def judge_backbone(self, constants, runs, *, leaves):
        share = np.mean(self.degrees == 1) if leaves else None
        made = (
            backbone(len(self.edges), seed, self.sites, leaves=share, constants=constants)
            for seed in range(runs)
        )
        return self.judge([graph.edges for graph in made])


def crps(draws, real):
    """Estimate E|X − real| − E|X − X'| / 2 for each column, unbiased for any number of rows."""
    count, error = len(draws), np.abs(draws - real).mean(axis=0)
    spread = (2 * np.arange(count) - count + 1) @ np.sort(draws, axis=0)
    return np.maximum(error - spread / max(count * (count - 1), 1), 0)


def crossings(points, edges):
    """Count the pairs of links that each have their ends on either side of the other."""
    starts, ends = (points @ [1, 1j])[edges.T]
    along = (ends - starts)[:, None]

    def side(others):
        offset = others - starts[:, None]
        return along.real * offset.imag - along.imag * offset.real

    apart = side(starts) * side(ends) < 0
    return (apart & apart.T).sum() // 2


def proximity_graph(points, order):
    """Join two points unless this norm of a third one's distances to them is below their own.

    The order 2 gives Gabriel's graph, and infinity the relative neighbourhood graph.
    """
    distance = cdist(points, points)
    via = [np.linalg.norm(np.broadcast_arrays(row, distance), order, 0).min(1) for row in distance]
    return np.argwhere(np.triu(distance <= np.array(via) * (1 + 1e-12), 1)).copy()


def relative_crps(results, baseline, names):
    """Return each measure's total CRPS on these maps over the baseline's."""
    return sum(results[name].crps for name in names) / sum(baseline[name].crps for name in names)


def best_constants(trials, baseline, names):
    """Return those with the lowest score per real link, with and without the leaves."""

    def loss(results):
        real_links = np.mean([results[name].real_links for name in names])
        return stats.gmean(relative_crps(results, baseline, names)) / real_links

    return min(trials, key=lambda constants: sum(map(loss, trials[constants])))


def left_out_constants(trials, baseline):
    """Give each map the constants that do best on all the others."""
    return {
        name: best_constants(trials, baseline, [other for other in baseline if other != name])
        for name in baseline
    }


def choose_constants(maps, runs):
    baseline = {name: real.judge_model("boyaci", runs) for name, real in maps.items()}
    trials = {
        constants: [
            {name: real.judge_backbone(constants, runs, leaves=told) for name, real in maps.items()}
            for told in (True, False)
        ]
        for constants in CHOICES
    }
    chosen = left_out_constants(trials, baseline)
    for constants, count in Counter(chosen.values()).most_common():
        print(f"- {constants} is chosen for {count} left-out maps.")
    print(f"- {best_constants(trials, baseline, maps)} is chosen on all.")
    print(f"- {Constants()} is the model's.\n")
    return chosen


def judge_models(maps, constants, runs):
    """Return each model's results by map."""
    found = {}
    for name, real in maps.items():
        print(f"{name}: {len(real.sites)} nodes", file=sys.stderr)
        results = {
            title: real.judge_backbone(constants[name], BACKBONE_RUNS * runs, leaves=told)
            for title, told in (("`backbone`, told the leaves", True), ("`backbone`", False))
        }
        results |= {f"`{m}`": real.judge_model(m, runs) for m in MODELS if m != "backbone"}
        for title, order in (("Gabriel graph", 2), ("Relative neighbourhood graph", np.inf)):
            results[title] = real.judge([proximity_graph(real.sites.points, order)])
        for title, result in results.items():
            found.setdefault(title, {})[name] = result
    return found


def print_scores(found):
    ratios = {title: relative_crps(each, found[BASELINE], each) for title, each in found.items()}

    def row(title):
        _, real_links, lengths = zip(*found[title].values(), strict=True)
        yield from (title, f"{stats.gmean(ratios[title]):.2f}", f"{np.mean(real_links):.0%}")
        yield from (
            f"{np.median(lengths):.2f}",
            f"{np.median(np.abs(np.subtract(lengths, 1))):.1%}",
        )

    header = ["Model", "Score", "Real links", "Length over the real one", "Error in length"]
    print_table(header, map(row, found))
    rows = ([title, *(f"{ratio:.2f}" for ratio in each)] for title, each in ratios.items())
    print_table([f"CRPS over {BASELINE}'s", *MEASURES], rows)


def main():
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.validation.places", description=__doc__
    )
    parser.add_argument("--part", choices=["fibre", "zoo"], help="by default, both")
    parser.add_argument("--half", choices=["reported", "tuning"], default="reported")
    parser.add_argument("--runs", type=int, default=50, help="for each network and model")
    options = parser.parse_args()
    logging.getLogger("ensemble.models").setLevel(logging.ERROR)

    if options.part != "zoo":
        maps = {name: RealMap(network) for name, network in fibre_maps().items()}
        if len(maps) < 2:
            print('Skipped the fibre maps: ENSEMBLE_SAMPLES has no folder "fibre" with two.\n')
        else:
            print(f"## {len(maps)} fibre maps, each left out when its constants were chosen\n")
            print_scores(judge_models(maps, choose_constants(maps, options.runs), options.runs))
    if options.part != "fibre":
        maps = {name: RealMap(network) for name, network in zoo_half(options.half).items()}
        print(f"## The {options.half} half of the Topology Zoo: {len(maps)} networks\n")
        print_scores(judge_models(maps, dict.fromkeys(maps, Constants()), options.runs))


if __name__ == "__main__":
    main()
