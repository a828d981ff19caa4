"""Time the timed rules beside their plain version and HiGHS, and on large grids."""

import time
from functools import partial
from importlib.util import find_spec
from unittest.mock import patch

import networkx as nx
import numpy as np

import ensemble
from benchmarks.measuring import least_seconds, peak_bytes, print_table
from benchmarks.speed.bench_failures import layered, meshed
from ensemble.failures import cascade
from ensemble.failures.base_case import base_case
from ensemble.failures.blackout import BlackoutOptions, Scenarios
from ensemble.failures.redispatch import solve_with_highs, solve_with_simplex
from ensemble.grid.power_flow import balance, copy_state, open_branch, solve_flows
from support.plain import PlainGrid
from support.power_cases import CASES


def drawn(layer, count, **options):
    options = {"rules": "timed", "branches": 3, "nodes": layer.nodes // 10, "margin": 0.3} | options
    scenarios = Scenarios(layer, 1, BlackoutOptions(**options))
    return scenarios, [scenarios.hazard.failures(scenario) for scenario in range(count)]


def beside_plain(graph, layer, control, count=30):
    scenarios, failures = drawn(layer, count, control=control)
    plain, base, buses = PlainGrid(CASES["ieee118"](), 0.3), scenarios.base, np.array(layer.names)
    named = [([*map(base.branch_name, each.branches)], buses[each.nodes]) for each in failures]

    def ours():
        return [scenarios.load_lost(scenarios.simulate(each)) for each in failures]

    def theirs():
        simulate = partial(plain.timed_blackout, graph, buses[layer.centers], control=control)
        return [sum(simulate(*each)[0].values()) / base.load for each in named]

    assert np.allclose(ours(), theirs(), rtol=0, atol=1e-6)
    fast, slow = least_seconds(ours) / count, least_seconds(theirs) / count
    return [control, f"{1e3 * fast:.3f}", f"{1e3 * slow:.1f}", f"{slow / fast:,.0f}×"]


def first_turns(layer, count):
    """Time both solvers on the operator's first turn."""
    scenarios, failures = drawn(layer, count, control="perfect")
    problems = []

    def note(case, rules, network, each):
        problems.append((case, each.state, cascade._redispatch(case, rules, network, each)))
        return True

    with patch.multiple(cascade, _run=cascade._run.py_func, _act=note, _trip=lambda *_: False):
        for each in failures:
            scenarios.simulate(each)
    seconds = []
    for solve in solve_with_simplex, solve_with_highs:
        solve(*problems[0])
        seconds.append(least_seconds(lambda solve=solve: [solve(*each) for each in problems]))
    ours, highs = (1e3 * each / len(problems) for each in seconds)
    return [f"{layer.nodes:,}", f"{ours:.3f}", f"{highs:.2f}", f"{highs / ours:,.0f}×"]


def large(layer, count):
    """Give a row to the short cascades, and one to the long."""
    for control in ("none", "network", "perfect"):
        scenarios, failures = drawn(layer, count, control=control)
        groups = {"up to 20": [], "over 20": []}
        for each in failures:
            began = time.perf_counter()
            trips = np.sum(scenarios.simulate(each).history.branch_lost_in > 0)
            seconds = time.perf_counter() - began
            groups["up to 20" if trips <= 20 else "over 20"].append((seconds, trips, each))
        for name, group in ((name, group) for name, group in groups.items() if group):
            seconds, trips, failed = zip(*group, strict=True)
            peak = peak_bytes(partial(scenarios.simulate, failed[np.argmax(seconds)]))
            times = [f"{1e3 * how(seconds):,.1f}" for how in (np.mean, max)]
            sizes = f"{name} ({np.mean(trips):,.0f})", len(group)
            yield [f"{layer.nodes:,}", control, *sizes, *times, f"{peak / 1e6:.1f}"]


def beside_lightsim(ppc, count=50):
    """Time one outage that splits no island, and the flows after it."""
    from lightsim2grid.network import init_from_matpower

    base = base_case(ensemble.read_grid(ppc))
    is_bridge = set(map(frozenset, nx.bridges(nx.Graph(ppc["branch"][:, :2].tolist()))))
    ppc["bus"][:, 9], ppc["branch"][:, 8], ppc["gen"][:, 5] = 100, 0, 1  # all are lines
    ppc["bus"][:, 1] = np.where(ppc["bus"][:, 0] == ppc["gen"][0, 0], 3, 1)  # one slack bus
    model, voltages = init_from_matpower(ppc), np.ones(len(ppc["bus"]), complex)
    own = [b for b in range(len(base.case.ends)) if frozenset(base.branch_name(b)) not in is_bridge]
    lines = [b for b, row in enumerate(ppc["branch"]) if frozenset(row[:2]) not in is_bridge]

    def ours():
        for branch in own[:count]:
            state = copy_state(base.state)
            open_branch(base.case, state, branch)
            balance(base.case, state)
            assert solve_flows(base.case, state)

    def theirs():
        for line in lines[:count]:
            model.deactivate_powerline(line)
            assert len(model.dc_pf(voltages, 1, 1e-8))
            model.reactivate_powerline(line)

    ours()
    fast, slow = (1e3 * least_seconds(work) / count for work in (ours, theirs))
    return [f"{len(voltages):,}", f"{fast:.3f}", f"{slow:.3f}", f"{slow / fast:.1f}×"]


def main():
    graph, small = layered(CASES["ieee118"]())
    rows = [beside_plain(graph, small, control) for control in ("none", "network", "perfect")]
    print_table(["One scenario on IEEE 118, control", "ensemble, ms", "Plain, ms", "Ratio"], rows)
    middle, big = (layered(meshed(buses))[1] for buses in (2_000, 10_000))
    rows = [first_turns(small, 30), first_turns(middle, 8)]
    print_table(["One turn, buses", "Own simplex, ms", "HiGHS, ms", "Ratio"], rows)
    header = ["Buses", "Control", "Trips (mean)", "Scenarios", "Mean ms", "Most ms", "Peak, MB"]
    print_table(header, [*large(middle, 30), *large(big, 3)])
    if find_spec("lightsim2grid"):
        rows = map(beside_lightsim, (CASES["ieee118"](), meshed(2_000), meshed(10_000)))
        print_table(
            ["One outage and flow, buses", "ensemble, ms", "lightsim2grid, ms", "Ratio"], rows
        )


if __name__ == "__main__":
    main()
