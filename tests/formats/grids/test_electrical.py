"""Loads, dispatch and ratings are read as each format means them. Values are worked out by hand."""

import re
from contextlib import suppress
from pathlib import Path
from random import Random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pypower.api import ppoption, rundcpf
from scipy.io import savemat

import ensemble
from ensemble.formats import files
from ensemble.formats.grids import matpower
from ensemble.job.systems import sites_of
from support.power_cases import ppc, triangle
from tests.formats.grids.cases import edit, read
from tests.formats.grids.test_damage import damage
from tests.helpers import FUZZ, capped


def buses(grid):
    return ensemble.power_flow(grid, margin=1).buses.set_index("bus")


def flows(grid):
    return ensemble.power_flow(grid, margin=1).branches.set_index(["source", "target"]).flow


def lost(source, *branches, **options):
    grid = source if isinstance(source, ensemble.Grid) else ensemble.read_grid(source)
    options = {"branches": branches, "control": "none"} | options
    return ensemble.blackout(nx.path_graph(grid.buses), grid, **options).load_lost


def test_nothing_at_a_bus_cancels_anything_else():
    case = ppc({1: 0, 2: -15, 3: 80}, {1: (70, 200), 2: (25, 45)}, [(1, 2, 0.1), (2, 3, 0.1)])
    units = np.tile(case["gen"][1], (2, 1))
    units[:, [1, 8]] = (-35, 0), (5, 0)  # a pump, and a unit that cannot rise
    case["gen"] = np.vstack([case["gen"], units])
    found = buses(case).loc[2]
    assert (found.load, found.output, found.capacity) == (35, 45, 65)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("shift", [-6, 2, 6])
@pytest.mark.parametrize("way", [1, -1])
def test_a_shifter_beside_a_line_is_as_full_as_the_fuller_of_them(shift, way):
    source, sink = (1, 2)[::way]
    circuits = [(1, 2, 0.1, 90), (2, 1, 0.2, 70, 1, shift), (1, 3, 0.1, 200), (2, 3, 0.1, 200)]
    case = ppc({1: 0, 2: 0, 3: 10} | {sink: 95}, {source: (105, 200)}, circuits)
    case["bus"][source - 1, 1] = 3

    def fullest():
        solved = rundcpf(case, ppoption(VERBOSE=0, OUT_ALL=0))[0]["branch"]
        return max(abs(solved[:2, 13]) / solved[:2, 5])

    pair = ensemble.power_flow(case).branches.iloc[0]
    assert abs(pair.flow) / pair.rating == pytest.approx(fullest())
    assert lost(case, (sink, 3), secure=True) == 0
    outcome = lost(case, (sink, 3))
    case["branch"][sink + 1, 10] = 0
    assert outcome == pytest.approx(95 / 105 * (fullest() > 1))


def test_the_operator_sheds_just_what_the_circuit_beside_a_shifter_needs():
    case = ppc({1: 0, 2: 100}, {1: (100, 200)}, [(1, 2, 0.1, 60), (1, 2, 0.1, 60, 1, 2)])
    circulating = np.radians(2) / 0.1 * 100 / 2
    assert lost(case, control="perfect") == pytest.approx(1 - 2 * (60 - circulating) / 100)


def test_a_jumper_has_a_flow_and_can_fail():
    case = triangle()
    case["branch"][1, 3] = 0
    assert flows(case).tolist() == pytest.approx([50, 50, 10], abs=1e-3)
    assert lost(case, (2, 3), (1, 3)) == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("table", "cell", "named"),
    [
        ("branch", (1, 9), "the shift of branch 2–3"),
        ("branch", (2, 5), "the rating of branch 1–3"),
        ("bus", (1, 2), "the load at bus 2"),
        ("gen", (0, 8), "the maximum at bus 1"),
    ],
)
def test_a_nan_is_refused_by_name(table, cell, named):
    case = triangle()
    case[table][cell] = np.nan
    with pytest.raises(ensemble.InputError, match=f"{named} is not a finite number"):
        buses(case)


# MATPOWER

FEEDER = """\
function mpc = feeder
mpc.baseMVA = 10;
mpc.bus = [1 3 0 0 0 0 1 1 0 20; 2 1 400 0 0 0 1 1 0 20; 3 1 600 0 0 0 1 1 0 20];
mpc.gen = [1 1 0 0 0 1 100 1 9e3 0];
mpc.branch = [1 2 0 8 0 0 0 0 0 0 1; 2 3 0 4 0 0 0 0 0 0 1];
"""


def test_a_dc_line_delivers_what_its_losses_leave():
    grid = read("a.m", FEEDER + "mpc.dcline = [1 3 1 200 7 0 0 1 1 0 900 0 0 0 0 3 0.05];")
    assert flows(grid)[2, 3] == pytest.approx(600 - (200 - 3 - 10))


@pytest.mark.parametrize(
    ("code", "loads"),
    [
        ("[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, ...\n PD, QD] = idx_bus;", [400, 600]),
        ("mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;", [0.4, 0.6]),
        ("define_constants; mpc.bus(:,3:4) = 1e-3*mpc.bus(:,3:4);", [0.4, 0.6]),
        ("pf = 0.8; mpc.bus(:, PD) = mpc.bus(:, PD) * sin(acos(pf));", [240, 360]),
        ("mpc.bus(2:end, PD) = mpc.bus(2:3, 3) .* mpc.bus([2 3], BASE_KV) ./ 40 - 1;", [199, 299]),
        ("k = 2; k = -k^2 + 2^-1 + 2^3^2; mpc.bus(end, PD) = k;", [400, 60.5]),
        ("mpc.bus(2:3, PD) = [7 8];", [7, 8]),
        ("old = mpc.bus; mpc.bus(:, PD) = 1; mpc.bus(:, PD) = 2 * old(:, PD);", [800, 1200]),
        ("fixed = 0;\nif fixed\n k = find(x);\n mpc.gen(k, PMAX) = 0;\nend", [400, 600]),
        ("mpc.gencost(:, 5) = costs(1); note = sprintf('%d', 3);", [400, 600]),
    ],
)
def test_arithmetic_after_the_tables_is_worked_out(code, loads):
    assert buses(read("a.m", FEEDER + code)).load[1:].tolist() == pytest.approx(loads)


def test_ohms_become_per_unit():
    code = """Vbase = mpc.bus(1, BASE_KV) * 1e3; Sbase = mpc.baseMVA * 1e6;
    mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);"""
    assert read("a.m", FEEDER + code)._electrical.reactance == pytest.approx([0.2, 0.1])


@pytest.mark.parametrize(
    "code",
    [
        "mpc.bus(:, PD) = scale(mpc.bus(:, PD));",
        "k = 2; k = rand(); mpc.bus(:, PD) = k * mpc.bus(:, PD);",
        "k = 2; if x, k = 3; end; mpc.bus(:, PD) = k;",
        "k = 2; for k = 1:3, end; mpc.bus(:, PD) = k;",
        "k = 2; [k, n] = size(x); mpc.bus(:, PD) = k;",
        "k = 2; k += 1; mpc.bus(:, PD) = k;",
        "for k = 1:2, mpc.bus(:, PD) = mpc.bus(:, PD) / 2; end",
        "if 0, else, mpc.bus(:, PD) = 1; end",
        "if x, return; end; mpc.bus(:, PD) = 1;",
        "mpc.bus(:, PD) = 1 / mpc.bus(:, PD);",
        "mpc.bus(:, PD) = mpc.bus(:, PD) * mpc.bus(:, PD);",
        "mpc.bus(2:3, PD) = [3 -1];",
        "mpc.bus(:, PD) = mpc.bus(:, PD)';",
        "mpc.bus(mpc.bus(:, 3) > 1, PD) = 0;",
        "mpc.bus(4, PD) = 1;",
        "mpc.bus(1:2:3, PD) = 1;",
        "mpc.gen(1, :) = [];",
        "mpc.gen(1, PG) *= 2;",
    ],
)
def test_any_other_change_is_refused_by_its_line(code):
    grid = read("a.m", FEEDER + code)
    with pytest.raises(ensemble.InputError, match=r"a\.m: line 6: .*never run"):
        buses(grid)


def test_a_mat_file_may_not_unpack_past_the_limit(monkeypatch):
    savemat("a.mat", {"mpc": triangle(), "more": np.zeros(2**18)}, do_compression=True)
    assert len(ensemble.read_grid("a.mat").buses) == 3
    for module in (files, matpower):
        monkeypatch.setattr(module, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(ensemble.InputError, match="unpacks to more than the limit of 1 MiB"):
        ensemble.read_grid("a.mat")


# PSS/E

RAW = """\
0, 100.0, 33


1,'A',230.0,3
2,'B',230.0,1
3,'C',230.0,1
0 / BEGIN LOAD DATA
3,'1',1,1,1,60.0
0 / BEGIN GENERATOR DATA
1,'1',60.0,0,99,-99,1,0,100,0,1,0,0,1,1,100,200.0,0
0 / BEGIN BRANCH DATA
1,3,'1',0,0.2
2,3,'1',0,0.1
0 / BEGIN TRANSFORMER DATA
1,2,0,'1',1,1,1,0,0,2,'T',1
0,0.1,100
1.0,0,0,0,0,0,0,0,1.1,0.9,1.1,0.9,33,0
1.0,0
0 / BEGIN VSC DC DATA
0 / BEGIN IMPEDANCE CORRECTION DATA
7, 0.8,2.0, 1.2,6.0
8, -30,5.0, 0,4.0, 30,5.0
0 / BEGIN INDUCTION MACHINE DATA
0
Q
"""
VSC = "VSC DC DATA\n'V',1,0\n1,{},1,{}\n3,{},1,{}\n"
MACHINE = "MACHINE DATA\n2,'1',{},1,2,1,1,1,1,1,30.0,230.0,2,{},1.0\n"


@pytest.mark.parametrize(
    ("old", "new", "direct"),
    [
        ("1.0,0,0,0,0", "0,0,0,0,0", 30),
        ("33,0\n", "33,7\n", 60 * 5 / 7),
        ("0,0,1.1,0.9,1.1,0.9,33,0", "3,0,30,-30,9,-9,33,8", 60 * 5 / 7),
        ("2,3,'1',0,0.1", "2,3,'1',0,0", 20),
        ("VSC DC DATA\n", VSC.format(1, 400, 2, 20), 20),
        ("VSC DC DATA\n", VSC.format(2, -20, 2, 20), 20),
        ("VSC DC DATA\n", VSC.format(2, -20, 2, 18), 21),
    ],
)
def test_raw_records_that_move_the_flow(old, new, direct):
    assert flows(read("a.raw", edit(RAW, old, new)))[1, 3] == pytest.approx(direct, abs=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "loads"),
    [
        ("MACHINE DATA\n", MACHINE.format(1, 25), [0, 25, 60]),
        ("MACHINE DATA\n", MACHINE.format(0, 25), [0, 0, 60]),
        ("MACHINE DATA\n", MACHINE.format(1, -25), [0, 0, 60]),
        ("1,1,1,0,0,2,'T'", "1,1,1,0.02,0,2,'T'", [2, 0, 60]),
        ("1,1,1,0,0,2,'T'", "1,1,2,5e5,0.1,2,'T'", [0.5, 0, 60]),
        ("60.0\n0", "60.0\n3,'2',1,1,1,-20.0\n0", [0, 0, 60]),
    ],
)
def test_raw_records_that_take_power(old, new, loads):
    assert buses(read("a.raw", edit(RAW, old, new))).load.tolist() == pytest.approx(loads)


def test_a_correction_that_is_left_out_gets_a_message(caplog):
    assert flows(read("a.raw", edit(RAW, "33,0\n", "33,9\n")))[1, 3] == pytest.approx(30)
    assert "line 17: left out the impedance correction of 1 winding" in caplog.text


def test_converters_that_contradict_each_other_are_refused():
    with pytest.raises(ensemble.InputError, match="line 20: both converters send, or both"):
        flows(read("a.raw", edit(RAW, "VSC DC DATA\n", VSC.format(2, 20, 2, 20))))


def test_a_star_may_have_a_leg_without_reactance():
    three = "1,2,3,'1',1,1,1,0,0,2,'T',1\n0,0.1,100,0,0.2,100,0,0.3,100\n1\n1\n1\n"
    grid = read("a.raw", re.sub(r"1,2,0,'1'(.*\n){4}", three, RAW))
    assert flows(grid)[1, 3] == pytest.approx(60 * (0.1 + 0.2 / 3) / (0.3 + 0.2 / 3), abs=1e-3)


# pandapower


@pytest.fixture
def chain():
    """An external grid, and then buses with 4 and 6 MW."""
    pp = pytest.importorskip("pandapower")
    net = pp.create_empty_network()
    pp.create_buses(net, 3, 110)
    pp.create_ext_grid(net, 0)
    pp.create_loads(net, [1, 2], [4, 6])
    pp.create_lines_from_parameters(net, [0, 1], [1, 2], 10, 0.1, 0.4, 0, 0.5)
    return pp, net


def test_what_an_external_grid_absorbs_is_no_load(chain):
    pp, net = chain
    pp.create_sgen(net, 1, 25)
    assert buses(net)[["load", "output"]].to_numpy().tolist() == [[0, -15], [4, 25], [6, 0]]
    assert lost(net, (1, 2)) == pytest.approx(0.6)


@pytest.mark.parametrize(
    "add",
    [
        lambda pp, net: pp.create_sgen(net, 2, 3),
        lambda pp, net: pp.create_storage(net, 2, -3, 9),
        lambda pp, net: pp.create_load(net, 2, -6, scaling=0.5),
        lambda pp, net: pp.create_ward(net, 2, -2, 0, -1, 0),
        lambda pp, net: pp.create_asymmetric_sgen(net, 2, 1, 1, 1),
    ],
)
def test_a_fixed_infeed_neither_hides_load_nor_takes_headroom(add, chain):
    pp, net = chain
    add(pp, net)
    pp.create_gen(net, 2, 1, max_p_mw=2)
    assert buses(net).loc[2, ["load", "output", "capacity"]].tolist() == pytest.approx([6, 4, 5])


def test_a_slack_generator_rises_as_an_external_grid_does(chain):
    pp, net = chain
    net.ext_grid.in_service = False
    pp.create_gen(net, 0, 1, slack=True)
    pp.create_sgen(net, 2, 9)
    assert lost(net, (1, 2)) == 0


def test_an_impedance_has_no_rating(chain):
    pp, net = chain
    pp.create_line_from_parameters(net, 0, 2, 1, 0.1, 0.4, 0, 0.5, in_service=False)
    pp.toolbox.replace_line_by_impedance(net, [1], sn_mva=1)
    assert ensemble.power_flow(net).branches.rating.isna().tolist() == [False, True]


# PyPSA

FOLDER = {
    "buses.csv": "name,v_nom,carrier\na,200,AC\nb,200,AC\nc,100,AC\nhot,1,heat\n",
    "lines.csv": "name,bus0,bus1,x,s_nom,s_max_pu,type,length,num_parallel\n"
    "ab,a,b,40,20000,0.7,,,\nba,b,a,0,20000,1,own,200,2\n",
    "line_types.csv": "name,x_per_length\nown,0.4\n",
    "transformers.csv": "name,bus0,bus1,x,s_nom\nbc,b,c,0.1,100\n",
    "generators.csv": "name,bus,p_nom,p_set,active\ng,a,300,,\nwind,c,50,,True\nx,c,9,9,False\n",
    "generators-p_set.csv": ",wind\n0,10\n1,20\n",
    "generators-p_max_pu.csv": ",wind\n0,0.2\n1,0.5\n",
    "loads.csv": "name,bus,p_set\nflat,b,30\nvaried,c,0\nboiler,hot,15\n",
    "loads-p_set.csv": ",varied\n0,50\n1,70\n",
    "links.csv": "name,bus0,bus1,p_set,efficiency\npump,b,hot,5,3\n",
    "shunt_impedances.csv": "name,bus,g,b\ns,c,0.0001,0.01\n",
    "snapshots.csv": ",snapshot,objective\n0,2030-01-01 00:00:00,1\n1,2030-01-01 01:00:00,1\n",
}


def pypsa_folder(snapshot=None, **changed):
    Path("net").mkdir(exist_ok=True)
    for name, text in (FOLDER | changed).items():
        Path("net", name).write_text(text)
    return ensemble.read_grid("net", snapshot=snapshot)


def test_a_pypsa_folder_says_what_it_takes_and_leaves_out(caplog):
    flow = ensemble.power_flow(pypsa_folder())
    assert flow.buses.load.tolist() == pytest.approx([0, 35, 51, 0])
    assert flow.buses.output.tolist() == pytest.approx([76, 0, 10, 0])
    assert flow.buses.capacity.tolist() == [300, 0, 10, 0]
    assert flow.branches.rating.tolist() == pytest.approx([28_000, 100])
    assert '"2030-01-01 00:00:00", the first of 2' in caplog.text
    assert "its set points" in caplog.text
    assert 'loads "boiler": left out, since its bus carries no electricity' in caplog.text


@pytest.mark.parametrize("snapshot", [1, "1", "2030-01-01T01:00", pd.Timestamp(2030, 1, 1, 1)])
def test_a_snapshot_is_chosen_by_label_or_position(snapshot):
    found = buses(pypsa_folder(snapshot)).loc["c"]
    assert (found.load, found.output, found.capacity) == pytest.approx((71, 20, 25))


def test_a_solved_dispatch_wins_over_set_points():
    grid = pypsa_folder(**{"generators-p.csv": ",g,wind\n0,80,1\n1,0,0\n"})
    assert buses(grid).output.tolist() == pytest.approx([80, 0, 1, 0])


def test_pypsas_tables_may_have_been_through_a_spreadsheet(caplog):
    loads = "Our loads\nBus;P set;Name\nb;30,5;flat\nc;0;varied\n"
    assert buses(pypsa_folder(**{"loads.csv": loads})).load.tolist() == [0, 35.5, 51, 0]
    with pytest.raises(ensemble.InputError, match=r"line 2: cannot tell if .* marks thousands"):
        buses(pypsa_folder(**{"loads.csv": 'name,bus,p_set\nflat,b,"3,000"\n'}))
    pypsa_folder(**{"loads-p_set.csv": ",Varied\n0,50\n1,70\n"})
    assert 'loads-p_set has a column "Varied", but there is no such component' in caplog.text


def test_a_snapshot_that_cannot_be_is_refused():
    with pytest.raises(ensemble.InputError, match=r'no snapshot "2"; .*position from 0 to 1'):
        pypsa_folder(2)
    with pytest.raises(ensemble.InputError, match="snapshot applies only to a PyPSA network"):
        ensemble.read_grid("ieee30", snapshot=0)


def test_a_job_and_measure_take_the_snapshot():
    pypsa_folder()
    [system] = ensemble.Job(system=[{"name": "a", "grid": "net", "snapshot": 1}]).system
    assert buses(sites_of(system, Path()).grid).load.c == pytest.approx(71)
    layer = nx.path_graph(["a", "b", "c", "hot"])
    metric = {"metric": "blackout", "branches": [("b", "c")]}
    found = ensemble.measure(layer, [metric], grid="net", snapshot=1)
    assert found.blackout == pytest.approx((71 - 25) / 106)


def test_pypsas_own_flow_in_every_form():
    pypsa = pytest.importorskip("pypsa")
    network = pypsa.Network(snapshots=pd.date_range("2030", periods=3, freq="h"))
    network.add("Bus", list("abcd"), v_nom=[380, 380, 110, 110])
    network.add("Line", "ab", bus0="a", bus1="b", type="Al/St 240/40 4-bundle 380.0", length=90)
    network.add("Line", "cd", bus0="c", bus1="d", x=8, s_nom=200)
    network.add("Transformer", "ac", bus0="a", bus1="c", x=0.1, s_nom=300, phase_shift=3)
    network.add("Transformer", "bd", bus0="b", bus1="d", type="160 MVA 380/110 kV", tap_position=2)
    network.add("Link", "k", bus0="a", bus1="d", p_set=[5, 15, 25], efficiency=0.9)
    network.add("Generator", "g", bus="a")
    network.add("StorageUnit", "s", bus="b", p_nom=30, p_set=[10, -10, 20])
    network.add("Load", "l", bus="d", p_set=[100, 120, 140])
    network.export_to_netcdf("a.nc")
    network.export_to_csv_folder("folder")
    network.export_to_excel("a.xlsx")
    grids = [
        ensemble.read_grid(source, snapshot="2030-01-01 01:00")
        for source in (network, "a.nc", "folder", "a.xlsx")
    ]
    network.lpf()
    theirs = pd.concat([network.lines_t.p0, network.transformers_t.p0], axis=1).iloc[1]
    for grid in grids:
        assert [flows(grid)[tuple(name)] for name in theirs.index] == pytest.approx(theirs.tolist())
        assert buses(grid).load.sum() == pytest.approx(130)


@pytest.mark.filterwarnings("ignore")
def test_an_optimised_network_has_its_periods_sizes_and_dispatch():
    network = pytest.importorskip("pypsa").Network(snapshots=[7, 8])
    network.investment_periods = [2030, 2040]
    network.add("Bus", ["a", "b", "gas"], carrier=["AC", "AC", "gas"])
    network.add("Line", "ab", bus0="a", bus1="b", x=1, s_nom_extendable=True, capital_cost=1)
    network.add("Generator", "well", bus="gas", p_nom=900, marginal_cost=10)
    network.add("Link", "turbine", bus0="gas", bus1="a", p_nom=300, efficiency=0.5)
    network.add("Generator", "wind", bus="b", p_nom=30, build_year=2040, lifetime=20)
    network.add("Load", "town", bus="b", p_set=100)
    network.optimize(multi_investment_periods=True)
    network.export_to_netcdf("a.nc")
    network.export_to_csv_folder("folder")
    for source in (network, "a.nc", "folder"):
        early, late = (ensemble.power_flow(source, snapshot=it) for it in (None, (2040, 8)))
        assert early.buses.capacity.tolist() == [150, 0, 0]
        assert late.buses.output.tolist() == pytest.approx([70, 30, 0])
        assert late.branches.rating.tolist() == pytest.approx([100])


# PowSyBl


def test_powsybls_own_flow_in_memory_and_as_xiidm():
    powsybl = pytest.importorskip("pypowsybl")
    network = powsybl.network.create_eurostag_tutorial_example1_network()
    network.save(path := Path("a.xiidm").resolve(), "XIIDM")
    network.per_unit = True
    grids = [ensemble.read_grid(source) for source in (network, path)]
    assert network.per_unit
    network.per_unit = False
    powsybl.loadflow.run_dc(network)
    for grid in grids:
        pair = (
            ensemble.power_flow(grid).branches.set_index(["source", "target"]).loc["NHV1", "NHV2"]
        )
        assert pair.flow == pytest.approx(network.get_lines().p1.sum())
        assert pair.rating == pytest.approx(2 * 3**0.5 * 380 * 0.5)  # 500 A on each circuit


@pytest.mark.parametrize("name", ["a.m", "a.raw", *FOLDER])
def test_damage_to_electrical_data_gives_a_flow_or_one_line(name):
    code = "k = 2^-1; if k - 0.5, k = 1; end\nmpc.bus(2:end, [PD QD]) = mpc.bus(2:3, 3:4) .* k;"
    text, rng = {"a.m": FEEDER + code, "a.raw": RAW}.get(name) or FOLDER[name], Random(name)
    for _ in range((8 if name in FOLDER else 100) * FUZZ):
        with capped(), suppress(ensemble.InputError):
            damaged = damage(text, rng)
            grid = pypsa_folder(**{name: damaged}) if name in FOLDER else read(name, damaged)
            assert np.isfinite(flows(grid)).all()
