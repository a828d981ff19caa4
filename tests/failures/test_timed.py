"""The timed rules give the known answers, DCSIMSEP's, and those of a plain version."""

import csv

import networkx as nx
import numpy as np
import pytest
from pypower import api
from scipy.optimize import linprog

import ensemble
from ensemble.failures import cascade, simplex
from ensemble.failures.blackout import BlackoutOptions, Scenarios
from ensemble.failures.redispatch import solve_with_highs, solve_with_simplex
from ensemble.metrics.layer import layer_on
from support.blackouts import compare_timed_with_plain
from support.power_cases import ppc, triangle


def timed(case, **options):
    grid = ensemble.read_grid(case)
    layer, centers = nx.path_graph(grid.buses), [grid.buses[0]]
    return ensemble.blackout(layer, grid, rules="timed", centers=centers, **options)


@pytest.mark.parametrize(
    ("options", "lost", "times"),
    [
        ({"control": "none"}, 1, [17.5]),
        ({"nodes": [2]}, 1, [17.5]),
        ({"reaction": 30}, 1, [17.5]),
        ({}, 1, [70 / 3]),
        ({"ramp": 1}, 0.3, []),
    ],
)
def test_the_triangle(options, lost, times):
    result = timed(triangle(), branches=[(1, 3)], **options)
    assert (result.rules, result.load_lost) == ("timed", pytest.approx(lost))
    assert result.times == pytest.approx(times)


def test_the_timeline_accounts_for_the_loss():
    first, second = timed(triangle(), branches=[(1, 3)]).timeline
    assert first == ensemble.BlackoutStep(0, [], [], 0, 7.5, 7.5)
    assert second == ensemble.BlackoutStep(pytest.approx(70 / 3), [(1, 2)], [1], 92.5, 0, 0)


@pytest.mark.parametrize(
    ("failure", "expected"),
    [
        ({"branches": [(26, 30)]}, [0.966179, 0.057075, 0.716301]),
        ({"branches": [(38, 65)]}, [0.583675, 0.701822, 0.289916]),
        ({"buses": [30]}, [0.662947, 0.163328, 0.156048]),
        (
            {"branches": [(26, 30), (38, 65), (23, 25)], "secure": True},
            [0.349527, 0.123158, 0.129817],
        ),
    ],
)
def test_ieee118(failure, expected):
    controls = {"control": "none"}, {"control": "perfect"}, {"control": "perfect", "reaction": 30}
    found = [timed("ieee118", margin=0.3, **failure, **each).load_lost for each in controls]
    assert found == pytest.approx(expected, abs=1e-6)


def test_losses_and_first_trips_equal_dcsimseps(samples):
    with (samples / "cascades.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    grids = {name: ensemble.read_grid(getattr(api, name)()) for name in {r["case"] for r in rows}}
    assert len(rows) == 120
    for row in rows:
        grid, failed = grids[row["case"]], [pair.split("-") for pair in row["branches"].split()]
        options = {"rules": "timed", "control": "none", "margin": float(row["margin"])}
        result = ensemble.blackout(nx.path_graph(grid.buses), grid, branches=failed, **options)
        assert result.load_lost == pytest.approx(float(row["load_lost"]), abs=1e-5)
        if result.times:
            assert result.times[0] == pytest.approx(float(row["first_trip_s"]), abs=2e-3)


@pytest.mark.parametrize(("name", "count"), [("ieee30", 20), ("shifted", 12)])
def test_drawn_scenarios_equal_the_plain_version(name, count):
    endings = set()
    for result, error, tripped in compare_timed_with_plain(name, count):
        assert error < 1e-5
        assert (result.tripped, result.times) == (list(tripped), pytest.approx([*tripped.values()]))
        assert sum(result.lost_at.values()) == pytest.approx(
            result.load_lost * result.base_load, abs=1e-6
        )
        endings.add((bool(result.tripped), result.shed > 0))
    assert len(endings) >= 2


def test_a_slight_overload_outlasts_the_horizon():
    for rating, tripped in (99.1, [(1, 2)]), (99.2, []):  # after 826 s, and 930 s
        case = ppc({1: 0, 2: 100}, {1: (100, 150)}, [(1, 2, 0.1, rating)])
        assert timed(case, control="none").tripped == tripped


def test_an_external_grid_takes_the_imbalance_whatever_its_sign():
    lines = [(1, 2, 0.1, 999), (2, 3, 0.1, 999), (2, 4, 0.1, 999)]
    case = ppc({1: 0, 2: 10, 3: 90, 4: 0}, {1: (20, np.inf), 4: (80, 80)}, lines)
    assert timed(case, branches=[(2, 4)]).load_lost == 0
    cut_off = timed(case, branches=[(2, 3)])
    assert (cut_off.lost_at, cut_off.timeline[0].generators) == ({3: 90}, [])


def test_a_dc_line_stops_when_an_island_cannot_ramp_to_feed_it():
    dcline = np.array([[2, 3, 1, 30, 30]], float)
    lines = [(1, 2, 0.1, 99)]
    case = ppc({1: 0, 2: 2, 3: 50}, {1: (30, 40), 2: (2, 100), 3: (20, 100)}, lines, dcline=dcline)
    assert timed(case).load_lost == 0
    assert timed(case, branches=[(1, 2)]).lost_at == {3: pytest.approx(25)}


@pytest.fixture(scope="module")
def scenarios():
    layer = layer_on(ensemble.build("ieee118", "spatial", seed=1), ensemble.read_grid("ieee118"))
    options = BlackoutOptions(rules="timed", branches=4, nodes=12, margin=0.3)
    return layer, options, Scenarios(layer, 1, options)


def test_highs_takes_over_with_the_same_moves(scenarios, monkeypatch):
    drawn, turns = scenarios[2], []

    def act(case, rules, network, each):
        problem = cascade._redispatch(case, rules, network, each)
        moves, solved = solve_with_simplex(case, each.state, problem)
        assert solved
        assert solve_with_highs(case, each.state, problem) == pytest.approx(moves, abs=1e-5)
        turns.append(moves.any())
        return False

    failures = [drawn.hazard.failures(scenario) for scenario in range(8)]
    expected = [drawn.load_lost(drawn.simulate(each)) for each in failures]
    monkeypatch.setattr(cascade, "_run", cascade._run.py_func)
    monkeypatch.setattr(cascade, "_act", act)
    assert [drawn.load_lost(drawn.simulate(each)) for each in failures] == pytest.approx(expected)
    assert sum(turns) > 5


def test_a_cascade_stays_the_same_without_a_leaf_that_it_never_needed(scenarios):
    layer, _, drawn = scenarios
    leaves, same, changed = np.flatnonzero(np.bincount(layer.links.ravel()) == 1), 0, 0
    for scenario in range(6):
        failures = drawn.hazard.failures(scenario)
        whole = drawn.simulate(failures)
        for leaf in leaves:
            without = drawn.simulate(failures._replace(nodes=np.append(failures.nodes, leaf)))
            is_same = drawn.load_lost(without) == pytest.approx(drawn.load_lost(whole))
            assert is_same or whole.dependence.needed[leaf]
            same, changed = same + is_same, changed + (not is_same)
    assert min(same, changed) > 10


@pytest.mark.parametrize("seed", range(20))
def test_the_simplex_equals_linprog_as_rows_are_added(seed):
    rng = np.random.default_rng(seed)
    columns, rows = 12, 6
    widths = rng.integers(4, size=(columns, 3)).astype(float)  # small integers make many ties
    matrix = np.vstack([np.ones(columns), rng.integers(-2, 3, (rows, columns))])
    low = np.append(0, rng.integers(-9, 9, rows)).astype(float)
    high, slopes = low + (np.arange(rows + 1) > 0), np.array([-1.0, 2.0, 9.0])
    program = simplex.new_program(columns, 1)
    program.knots[:columns, 1:] = np.cumsum(widths, axis=1)
    program.knots[:columns] -= widths[:, :1]
    program.slopes[:columns] = slopes
    for count, row in enumerate(matrix, 1):
        program = simplex.enlarged(program, count)
        simplex.add_row(program, row, low[count - 1], high[count - 1], 50.0)
        assert simplex.optimise(program, 1e-9)
    pieces, slack = np.kron(matrix, [-1, 1, 1]), -np.eye(rows + 1)
    best = linprog(
        [*np.tile(abs(slopes), columns), *[50] * (rows + 1)],
        np.block([[pieces, slack], [-pieces, slack]]),
        [*high, *-low],
        bounds=[(0, width) for width in (*widths.ravel(), *[None] * (rows + 1))],
    )
    x = program.value[:columns]
    own = np.maximum(-x, 0) + 2 * np.maximum(x, 0) + 7 * np.maximum(x - widths[:, 1], 0)
    beyond = np.maximum(matrix @ x - high, 0) + np.maximum(low - matrix @ x, 0)
    assert own.sum() + 50 * beyond.sum() == pytest.approx(best.fun)
