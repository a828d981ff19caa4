"""Flows equal those of the programs whose cases are read."""

import gc
import weakref
from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from pypower.api import ppoption, rundcpf

import ensemble
from ensemble.failures.base_case import base_case
from ensemble.grid.power_flow import balance, copy_state, open_branch, solve_flows
from support.plain import PlainGrid
from support.power_cases import CASES, ppc, triangle
from tests.formats.grids.cases import read


def flows(source):
    branches = ensemble.power_flow(source).branches
    return {(row.source, row.target): row.flow for row in branches.itertuples()}


def summed(rows, like):
    """Add up (from, to, flow) by the pairs of `like`, which say which way is positive."""
    total = dict.fromkeys(like, 0.0)
    for u, v, flow in rows:
        total[(u, v) if (u, v) in like else (v, u)] += flow if (u, v) in like else -flow
    return total


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("name", CASES)
def test_base_flows_equal_pypowers(name):
    solved, success = rundcpf(CASES[name](), ppoption(VERBOSE=0, OUT_ALL=0))
    ours = flows(solved)  # whose dispatch is balanced, so that its slack bus plays no part
    assert success
    assert ours == pytest.approx(summed(solved["branch"][:, [0, 1, 13]], ours), abs=1e-7)


@pytest.mark.parametrize("name", CASES)
def test_flows_stay_exact_until_the_last_branch_is_lost(name):
    base, plain = base_case(ensemble.read_grid(CASES[name]()), 0.3), PlainGrid(CASES[name]())
    state, load, output = copy_state(base.state), plain.load.copy(), plain.output.copy()
    live = np.ones(len(plain.pairs), bool)
    for some in np.array_split(np.random.default_rng(1).permutation(len(live)), 25):
        for branch in some:
            open_branch(base.case, state, branch)
        live[some] = False
        balance(base.case, state)
        plain.balance(islands := plain.islands(live), load, output)
        assert solve_flows(base.case, state)
        assert state.flow == pytest.approx(plain.flows(live, islands, output - load)[0], abs=1e-7)
        assert state.load == pytest.approx(load)


def test_the_tables_of_the_triangle():
    case = triangle()
    case["branch"][1, 5] = 0
    flow = ensemble.power_flow(case)
    assert flow.buses.to_dict("list") == {
        "bus": [1, 2, 3],
        "site": [1, 2, 3],
        "load": [0, 40, 60],
        "output": [100, 0, 0],
        "capacity": [150, 0, 0],
    }
    expected = [[1, 2, 140 / 3, 70], [1, 3, 160 / 3, 70], [2, 3, 20 / 3, np.nan]]
    assert list(flow.branches) == ["source", "target", "flow", "rating"]
    np.testing.assert_allclose(flow.branches, expected)


def test_the_tables_name_substations_and_need_no_ratings():
    stations = ensemble.read_grid("ieee118").substations()
    flow = ensemble.power_flow(stations)
    assert (len(flow.buses), set(flow.buses.site)) == (118, set(stations.buses))
    assert flow.branches.rating.isna().all()


def test_a_dc_line_has_the_power_that_it_takes():
    dcline = np.array([[3, 2, 1, 30, 30]], float)
    case = ppc({1: 0, 2: 40, 3: 0}, {1: (10, 90), 3: (30, 30)}, [(1, 2, 0.1, 99)], dcline=dcline)
    assert flows(case) == pytest.approx({(1, 2): 10, (2, 3): -30})


@pytest.mark.parametrize("name", ["ieee30", "shifted"])
def test_secure_ratings_equal_those_of_every_outage_in_turn(name):
    expected = PlainGrid(CASES[name](), 0.1, secure=True).rating
    found = ensemble.power_flow(CASES[name](), margin=0.1, secure=True).branches.rating
    assert found.to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize("offset", [0, 1e-13, 1e-9, 1e-7])
def test_a_pivot_that_vanishes_in_a_regular_matrix_is_solved(offset):
    """The susceptances at bus 2 sum to 0. Each numbering eliminates it at another time."""
    sides = [
        (1, 2, 0.1),
        (2, 3, 0.1),
        (2, 4, -0.05 + offset),
        (1, 3, 0.2),
        (3, 4, 0.3),
        (1, 4, 0.1),
    ]
    for order in permutations([1, 2, 3, 4]):
        case = ppc({bus: 10 * bus for bus in order}, {1: (100, 150)}, sides)
        assert list(flows(case).values()) == pytest.approx(PlainGrid(case).flow, abs=1e-7)


def test_a_case_goes_when_its_grid_does():
    layer, grid = nx.path_graph([1, 2, 3]), ensemble.read_grid(triangle())
    ensemble.measure(layer, [{"metric": "blackout", "branches": 1, "margin": 0.3}], grid=grid)
    kept = weakref.ref(base_case(grid, 0.3))
    assert kept() is base_case(grid, 0.3)
    del grid
    gc.collect()
    assert kept() is None


RAW = """\
0, 100.0, 33, 0, 0, 60.0


1,'A',230.0,3
2,'B',230.0,1
3,'C',115.0,1
4,'D',115.0,2
0 / END OF BUS DATA, BEGIN LOAD DATA
2,'1',1,1,1,30.0,1.0
2,'2',0,1,1,99.0,1.0
3,'1',1,1,1,80.0,1.0
0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA
3,'1',1,5.0,0.0
0 / END OF FIXED SHUNT DATA, BEGIN GENERATOR DATA
1,'1',90.0,0,99,-99,1,0,100,0,1,0,0,1,1,100,200.0,0
4,'1',25.0,0,99,-99,1,0,100,0,1,0,0,1,1,100,40.0,0
0 / END OF GENERATOR DATA, BEGIN BRANCH DATA
1,2,'1',0,0.1,0,120,0,0,0,0,0,0,1
2,1,'2',0,0.3,0,50,0,0,0,0,0,0,1
3,4,'1',0,0.2,0,60,0,0,0,0,0,0,1
0 / END OF BRANCH DATA, BEGIN TRANSFORMER DATA
2,3,0,'1',2,2,1,0,0,2,'T',1
0,0.04,50
241.5,0,0,90
115,0
4,1,0,'1',1,1,1,0,0,2,'P',1
0,0.15,100
0.98,0,3.0,70
1.0,0
0 / END OF TRANSFORMER DATA, BEGIN AREA DATA
Q
"""

MATPOWER = """\
function mpc = same
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0; 2 1 30 1 0; 3 1 80 1 5; 4 2 0 0 0];
mpc.gen = [1 90 0 0 0 1 100 1 200 0; 4 25 0 0 0 1 100 1 40 0];
mpc.branch = [
  1 2 0 0.1  0 120 0 0 0    0 1;
  2 1 0 0.3  0 50  0 0 0    0 1;
  3 4 0 0.2  0 60  0 0 0    0 1;
  2 3 0 0.08 0 90  0 0 1.05 0 1;
  4 1 0 0.15 0 70  0 0 0.98 3 1;
];
"""


def test_one_case_is_the_same_from_raw_from_matpower_and_from_a_dict():
    branches = [(1, 2, 0.1, 120), (2, 1, 0.3, 50), (3, 4, 0.2, 60), (2, 3, 0.08, 90, 1.05)]
    case = ppc(
        {1: 0, 2: 30, 3: 85, 4: 0},
        {1: (90, 200), 4: (25, 40)},
        [*branches, (4, 1, 0.15, 70, 0.98, 3)],
    )
    plain = PlainGrid(case)
    assert plain.rating[0] == pytest.approx(160)  # the first of the two circuits takes 3/4
    for grid in read("same.raw", RAW), read("same.m", MATPOWER), ensemble.read_grid(case):
        base = base_case(grid, None)
        assert base.state.flow == pytest.approx(plain.flow)
        assert base.case.rating == pytest.approx(plain.rating)
        assert base.case.capacity.tolist() == [200, 0, 0, 40]


def test_a_three_winding_transformer_is_a_star_whose_windings_can_be_named():
    three = "2,3,4,'1',1,1,1,0,0,2,'T',1\n0,0.3,100,0,0.5,100,0,0.4,100\n1\n1\n1\n"
    grid = read("star.raw", RAW[: RAW.index("2,3,0,'1'")] + three + "0\nQ\n")
    legs = [(1, 2, 0.075), (3, 4, 0.2), (2, 5, 0.1), (3, 5, 0.2), (4, 5, 0.3)]
    plain = PlainGrid(ppc({1: 0, 2: 30, 3: 85, 4: 0, 5: 0}, {1: (90, 200), 4: (25, 40)}, legs))
    assert list(flows(grid).values()) == pytest.approx(plain.flow)
    result = ensemble.blackout(nx.path_graph([1, 2, 3, 4]), grid, branches=[(2, 3)], margin=9)
    assert result.failed_branches == [(2, "star(2, 3, 4)"), (3, "star(2, 3, 4)")]
    assert result.load_lost == pytest.approx(45 / 115)
    layer = nx.complete_graph([1, 2, 3, 4])
    assert ensemble.blackout(layer, grid, buses=[4], shared=True, margin=9).failed_links == [
        (2, 4),
        (3, 4),
    ]


def test_the_sample_in_matpowers_format_has_the_flows_of_the_built_in_case(samples):
    theirs, ours = flows(samples / "grids/case300.m"), flows("ieee300")
    assert theirs == pytest.approx(ours, abs=1e-4)  # the two round a few values differently


def test_a_case_in_memory_is_copy_state():
    grid = ensemble.read_grid(case := CASES["ieee30"]())
    case["bus"][:, 2] *= 2
    assert flows(grid) == flows("ieee30")


@pytest.mark.parametrize("name", ["case118", "case1354pegase", "example_multivoltage", "case9"])
def test_base_flows_equal_pandapowers(name):
    pandapower = pytest.importorskip("pandapower")
    net = getattr(pytest.importorskip("pandapower.networks"), name)()
    if name == "case9":
        pandapower.create_dcline(net, 8, 3, -20, 2, 1, 1, 1)
        pandapower.create_sgen(net, 4, 10, scaling=0.5)
        pandapower.create_line(net, 3, 6, 10, "149-AL1/24-ST1A 110.0", in_service=False)
    net.bus["name"] = None
    pandapower.to_json(net, "net.json")
    ours = flows(net)
    assert flows("net.json") == ours
    pandapower.rundcpp(net)
    node = base_case(grid := ensemble.read_grid(net)).node_of_bus
    fused = {bus: grid.buses[node[position]] for position, bus in enumerate(grid.buses)}
    rows = [*zip(net.line.from_bus, net.line.to_bus, net.res_line.p_from_mw, strict=True)]
    rows += zip(net.trafo.hv_bus, net.trafo.lv_bus, net.res_trafo.p_hv_mw, strict=True)
    rows += zip(
        net.impedance.from_bus, net.impedance.to_bus, net.res_impedance.p_from_mw, strict=True
    )
    between_buses = {pair: flow for pair, flow in ours.items() if pair[1] in fused}
    theirs = summed(
        [(fused[u], fused[v], flow) for u, v, flow in rows if abs(flow) > 1e-9], between_buses
    )
    assert between_buses == pytest.approx(theirs, abs=1e-6)


def test_pandapowers_lines_are_rated_by_their_current():
    pandapower = pytest.importorskip("pandapower")
    net = pandapower.create_empty_network()
    pandapower.create_buses(net, 2, 110)
    pandapower.create_ext_grid(net, 0)
    pandapower.create_load(net, 1, 30)
    pandapower.create_line_from_parameters(net, 0, 1, 10, 0.1, 0.4, 0, max_i_ka=0.2)
    assert base_case(ensemble.read_grid(net), None).case.rating == pytest.approx(
        [0.2 * 110 * 3**0.5]
    )
