"""Time `critical` and `harden` with 200 scenarios, in seconds of one core."""

import logging
import time
from functools import partial

import ensemble
from benchmarks.measuring import print_table
from benchmarks.speed.bench_failures import meshed

THREAT = {"rules": "timed", "branches": 3, "nodes": 12, "margin": 0.3}


def row(name, grid, threat):
    layer, cells = ensemble.build(grid, "backbone", seed=1), [name, str(threat.get("secure", ""))]
    ensemble.critical(layer, grid, against=threat | {"scenarios": 1})
    for call in ensemble.critical, partial(ensemble.harden, links=5):
        began = time.process_time()
        call(layer, grid, against=threat, seed=1)
        cells.append(f"{time.process_time() - began:,.1f}")
    return cells


def main():
    logging.disable(logging.WARNING)
    small, large = ensemble.read_grid("ieee118"), ensemble.read_grid(meshed(2_000))
    ensemble.harden(ensemble.build("ieee30", "backbone"), "ieee30", against=THREAT, links=1)
    cases = [
        ("118", small, THREAT),
        ("2,000", large, THREAT | {"secure": True}),
        ("2,000", large, THREAT),
    ]
    print_table(["Buses", "Secure", "critical, s", "harden, s"], (row(*case) for case in cases))
