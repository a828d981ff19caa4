"""Compare the package's blackouts with those of the plain version."""

import numpy as np

import ensemble
from ensemble.grid.sites import Sites
from support.plain import PlainGrid
from support.power_cases import CASES


def compare_with_plain(name, scenarios):
    """Draw scenarios of every kind, and return the largest difference and how each ended."""
    margin, rng = None if name == "ieee30" else 0.3, np.random.default_rng(len(name))
    grid, plain = ensemble.read_grid(CASES[name]()), PlainGrid(CASES[name](), margin)
    stations = grid.substations()
    site = dict(zip(grid.buses, np.take(stations.buses, Sites(stations).of_bus), strict=True))
    layers = [ensemble.build(grid, "boyaci", seed=1), ensemble.build(stations, "spatial", seed=1)]
    worst, endings = 0, []
    for scenario in range(scenarios):
        layer = layers[scenario % 2]
        centers = rng.choice(list(layer), 1 + scenario % 3 // 2, replace=False).tolist()
        options = {
            "control": rng.choice(["network", "perfect", "none"], p=[0.7, 0.2, 0.1]),
            "batteries": bool(rng.random() < 0.3),
        }
        drawn = {"branches": rng.integers(1, 9), "nodes": rng.integers(len(layer) // 5)}
        result = ensemble.blackout(
            layer, grid, margin=margin, centers=centers, seed=scenario, **drawn, **options
        )
        failed = result.failed_branches, result.failed_nodes
        expected, tripped = plain.blackout(
            layer, centers, *failed, **options, site=site if scenario % 2 else None
        )
        assert result.tripped == tripped
        worst = max(worst, abs(result.load_lost - expected))
        endings.append((bool(result.tripped), result.shed > 0))
    return worst, endings


def compare_timed_with_plain(name, scenarios):
    """Draw timed scenarios with an operator. Yield the result, its error in MW, and plain trips."""
    margin, rng = None if name == "ieee30" else 0.3, np.random.default_rng(len(name))
    grid, plain = ensemble.read_grid(CASES[name]()), PlainGrid(CASES[name](), margin)
    stations = grid.substations()
    site = dict(zip(grid.buses, np.take(stations.buses, Sites(stations).of_bus), strict=True))
    layers = [ensemble.build(grid, "boyaci", seed=1), ensemble.build(stations, "spatial", seed=1)]
    for scenario in range(scenarios):
        layer = layers[scenario % 2]
        options = {
            "centers": rng.choice(list(layer), 1 + scenario % 3 // 2, replace=False).tolist(),
            "control": rng.choice(["network", "perfect"], p=[0.8, 0.2]),
            "batteries": rng.choice(list(layer), rng.integers(20)).tolist(),
            "ramp": rng.choice([0.05, 0.05, 0.2]),
            "reaction": rng.choice([0, 0, 5, 30]),
        }
        drawn = {"branches": rng.integers(1, 7), "nodes": rng.integers(len(layer) // 8)}
        drawn |= {"buses": scenario % 5 // 4, "links": rng.integers(4), "seed": scenario}
        result = ensemble.blackout(layer, grid, rules="timed", margin=margin, **drawn, **options)
        failed = {part: getattr(result, f"failed_{part}") for part in drawn if part != "seed"}
        lost, tripped = plain.timed_blackout(
            layer, **failed, **options, site=site if scenario % 2 else None
        )
        errors = [abs(result.lost_at.get(bus, 0) - mw) for bus, mw in lost.items()]
        yield result, max(errors), tripped
