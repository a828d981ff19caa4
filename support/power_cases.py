"""PYPOWER cases for the tests of flows and blackouts."""

import numpy as np
from pypower.api import case30, case118, case300


def ppc(loads, generators, branches, **more):
    """Take {bus: MW}, {bus: (output, maximum)}, and rows of (from, to, x, rating, tap, shift)."""
    bus, gen, branch = (
        np.zeros((len(loads), 13)),
        np.zeros((len(generators), 21)),
        np.zeros((len(branches), 13)),
    )
    bus[:, :3], bus[:, 7] = [(number, 1, load) for number, load in loads.items()], 1
    for row, (number, (output, most)) in zip(gen, generators.items(), strict=True):
        row[[0, 1, 7, 8]] = number, output, 1, most
    for row, values in zip(branch, branches, strict=True):
        row[[0, 1, 3, 5, 8, 9][: len(values)]], row[10] = values, 1
    return {"version": "2", "baseMVA": 100.0, "bus": bus, "gen": gen, "branch": branch, **more}


def triangle():
    sides = [(1, 2, 0.1, 70), (2, 3, 0.1, 70), (1, 3, 0.1, 70)]
    return ppc({1: 0, 2: 40, 3: 60}, {1: (100, 150)}, sides)


def shifted():
    """IEEE 118 with phase shifters both ways round, one of them beside a parallel circuit."""
    case = case118()
    case["branch"][[7, 35, 65, 106], 9] = 4, -3, 2, -5
    case["branch"][35, :2] = case["branch"][35, 1::-1]
    return case


CASES = {"ieee30": case30, "ieee118": case118, "ieee300": case300, "shifted": shifted}
