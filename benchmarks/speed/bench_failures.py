"""Time attacks and blackouts beside their plain versions, and on large grids."""

import time
from functools import partial

import networkx as nx
import numpy as np
import psutil
from scipy.spatial import Delaunay

import ensemble
from benchmarks.measuring import least_seconds, peak_bytes, print_table
from ensemble.failures.blackout import BlackoutOptions, Scenarios
from ensemble.failures.percolation import attack, interdependence
from ensemble.grid.sites import Sites
from ensemble.metrics.layer import Layer
from support.plain import PlainGrid, attacked
from support.power_cases import CASES, ppc


def layered(case):
    sites = Sites(ensemble.read_grid(case))
    layer = ensemble.build(sites.grid, "spatial", seed=1)
    return layer, Layer.from_graph(layer, sites)


def scenarios(placed, count, **options):
    options = BlackoutOptions(branches=8, nodes=round(0.15 * placed.nodes), **options)
    drawn = Scenarios(placed, 1, options)
    return drawn, [drawn.hazard.failures(scenario) for scenario in range(count)]


def cascade(drawn, failed):
    return drawn.simulate(failed)


def blackouts(name, count=20):
    layer, placed = layered(CASES[name]())
    drawn, failures = scenarios(placed, count, margin=0.3)
    plain, buses = PlainGrid(CASES[name](), 0.3), np.array(placed.sites.grid.buses)

    def ours():
        return [
            1 - cascade(drawn, failed).state.load.sum() / drawn.base.load for failed in failures
        ]

    def theirs():
        named = [
            ([*map(drawn.base.branch_name, lost)], buses[failed]) for lost, _, failed, _ in failures
        ]
        return [plain.blackout(layer, buses[placed.centers], *failed)[0] for failed in named]

    assert np.allclose(ours(), theirs(), rtol=0, atol=1e-6)
    fast, slow = least_seconds(ours) / count, least_seconds(theirs) / count
    return [
        f"`blackout`, {name}",
        f"{1e3 * fast:.2f}",
        f"{1e3 * slow:,.0f}",
        f"{slow / fast:,.0f}×",
    ]


def attacks(share, count=20):
    layer, placed = layered("ieee300")
    centers, rng = [placed.sites.grid.buses[placed.centers[0]]], np.random.default_rng(1)
    others, numbers = (
        [n for n in layer if n not in centers],
        [int(share * 300)] if share else range(1, 301),
    )
    ours = partial(
        attack, 300, placed.links, placed, 1, order="degree", share=share, scenarios=count
    )

    def theirs():
        victims = sorted(rng.permutation(others).tolist(), key=layer.degree, reverse=True)
        return [attacked(layer, centers, victims[:number]) for number in numbers]

    ours()
    fast, slow = least_seconds(ours) / count, least_seconds(theirs)
    title = f"`attack`, 300 nodes, {f'share {share}' if share else 'whole curve'}"
    return [title, f"{1e3 * fast:.4f}", f"{1e3 * slow:,.2f}", f"{slow / fast:,.0f}×"]


def meshed(buses):
    """Make a case like a transmission grid: a planar mesh of 1.4 branches to a bus."""
    rng = np.random.default_rng(buses)
    points = rng.random((buses, 2))
    sides = Delaunay(points).simplices[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
    mesh = nx.Graph()
    mesh.add_weighted_edges_from(
        (u, v, np.hypot(*(points[u] - points[v])) * buses**0.5) for u, v in sides.tolist()
    )
    tree = nx.minimum_spanning_tree(mesh)
    spare = [
        (u, v)
        for u, v, length in mesh.edges(data="weight")
        if length < 3 and not tree.has_edge(u, v)
    ]
    pairs = [*tree.edges, *rng.permutation(spare)[: int(0.4 * buses)].tolist()]
    plants = dict.fromkeys(rng.permutation(buses)[: buses // 6].tolist(), (120, 180))
    branches = [(u, v, 0.01 + 0.05 * mesh[u][v]["weight"]) for u, v in pairs]
    return ppc(dict(enumerate(rng.uniform(0, 40, buses))), plants, branches)


def large(buses, count=5):
    placed, process = layered(meshed(buses))[1], psutil.Process()
    for control in ("network", "perfect", "none"):
        drawn, failures = scenarios(placed, count, margin=0.3, control=control)
        before, began = process.memory_info().rss, time.perf_counter()
        trips = [cascade(drawn, failed).history.steps[0] - 1 for failed in failures]
        seconds, held = (time.perf_counter() - began) / count, process.memory_info().rss - before
        peak = max(held, peak_bytes(partial(cascade, drawn, failures[0])))
        yield [
            f"`blackout`, {control}: {np.mean(trips):,.0f} trips",
            f"{buses:,}",
            f"{1e3 * seconds:,.1f}",
            f"{peak / 1e6:.1f}",
        ]
    for share in (0.1, None):
        works = {
            "attack": partial(
                attack, buses, placed.links, placed, 1, order="degree", share=share, scenarios=1
            ),
            "interdependence": partial(interdependence, placed, 1, share=share, scenarios=1),
        }
        for name, work in works.items():
            work()
            title = f"`{name}`, {f'share {share}' if share else 'whole curve'}"
            yield [
                title,
                f"{buses:,}",
                f"{1e3 * least_seconds(work):,.2f}",
                f"{peak_bytes(work) / 1e6:.1f}",
            ]


def main():
    rows = [blackouts("ieee118"), blackouts("ieee300"), attacks(0.1), attacks(None)]
    print_table(["One scenario", "ensemble, ms", "Plain, ms", "Ratio"], rows)
    print_table(
        ["One scenario", "Buses", "ms", "Peak, MB"],
        (row for n in (2_000, 10_000) for row in large(n)),
    )


if __name__ == "__main__":
    main()
