"""A first call on a small grid compiles nothing, and gives what compiled kernels give."""

import os
import pickle
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest

import ensemble

SCRIPT = """
import pickle, ensemble
from ensemble.kernels import uncompiled
for layer, grid, options in pickle.load(open("cases", "rb")):
    uncompiled._used.clear()
    print(repr(vars(ensemble.blackout(layer, grid, **options))))
"""
HAZARDS = [
    {"branches": 6, "nodes": 5, "margin": 0.1},
    {"branches": 4, "buses": 2, "links": 3, "margin": 0.3, "batteries": True},
    {"branches": 8, "nodes": 3, "order": "betweenness", "margin": 0.2, "secure": True},
    {"branches": 8, "margin": 0.05, "control": "perfect"},
    {"radius": 3, "damage": 0.7, "shared": True, "margin": 0.2},
]


@pytest.mark.parametrize(
    ("name", "scenarios"), [("ieee30", 1), pytest.param("ieee118", 6, marks=pytest.mark.slow)]
)
def test_a_blackout_is_the_same_to_the_last_digit(name, scenarios):
    grid = ensemble.read_grid(name)
    grid.coordinates[:] = [(bus % 7, bus // 7 + bus % 3 / 4) for bus in range(len(grid.buses))]
    layer = ensemble.build(grid, "boyaci", seed=1)
    for node in layer:
        del layer.nodes[node]["center"]
    cases = [
        (layer, grid, hazard | {"rules": rules, "seed": 2**53 - 1 - seed, "scenario": seed})
        for hazard, rules, seed in product(HAZARDS, ["instant", "timed"], range(scenarios))
    ]
    Path("cases").write_bytes(pickle.dumps(cases))
    environment = os.environ | {"NUMBA_CACHE_DIR": "empty"}
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=280)
    ensemble.blackout(layer, grid, margin=1)  # so that the next calls are not this process's first
    compiled = [ensemble.blackout(layer, grid, **options) for layer, grid, options in cases]
    assert done.stdout.splitlines() == [repr(vars(each)) for each in compiled], done.stderr
    assert sum(bool(each.tripped) for each in compiled) > len(cases) / 3
    assert any(each.shed for each in compiled)
    assert not list(Path("empty").rglob("ensemble.failures.*"))
