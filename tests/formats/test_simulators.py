"""A layer arrives in ns-3 and in Mininet with its delays. Run it with `make simulators`."""

import ast
import io
import json
import shutil
import subprocess
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import ensemble
from support.grids import towns

SYSTEM_PYTHON = "/usr/bin/python3"
MODULES = ["core", "network", "internet", "point-to-point", "topology-read"]
LOAD_TOPOLOGY = """
import json, shutil, sys
mn = {"__name__": "mn"}
exec(open(shutil.which("mn")).read(), mn)
own = dict(mn)
sys.argv = ["mn", "--custom", "layer.py", "--topo", "layer"]
runner = mn["MininetRunner"].__new__(mn["MininetRunner"])  # which would also start the network
runner.parseArgs()
assert [name for name in own if name[:2] != "__" and mn[name] is not own[name]] == []
mn["customClass"](mn["LINKS"], runner.options.link)
topo = mn["buildTopo"](mn["TOPOS"], runner.options.topo)
sites = {name: topo.nodeInfo(name) for name in topo.switches()}
timed = [link for link in topo.links(withInfo=True) if "delay" in link[2]]
links = [(u, v, it["delay"], it["cls"].__name__) for u, v, it in timed]
print(json.dumps([sites, links, len(topo.hosts())]))
"""


@pytest.fixture
def layer():
    layer = ensemble.build(towns(60), "spatial", edges=75, centers=[103, 140])
    names = {101: '"); import os; os.abort() # \\', 102: "Zürich Süd/2", 103: "%s {0}"}
    return nx.relabel_nodes(layer, {bus: names.get(bus, str(bus)) for bus in layer})


def succeeds(*command):
    return (
        bool(shutil.which(command[0]))
        and not subprocess.run(command, input=b"", capture_output=True, timeout=60).returncode
    )


def test_both_files_hold_the_layer_and_ids_stay_text(layer):
    for name in ("layer.inet", "layer.py"):
        ensemble.write_network(layer, name)
    _, *lines = Path("layer.inet").read_text("ascii").splitlines()
    buses = [json.loads(line.split(maxsplit=4)[4]) for line in lines[:60]]
    assert [(buses[int(u)], buses[int(v)]) for u, v, _ in map(str.split, lines[60:])] == list(
        layer.edges
    )
    sites, links = (
        ast.literal_eval(s.value) for s in ast.parse(Path("layer.py").read_text("ascii")).body[3:5]
    )
    assert sites == list(layer.nodes(data="center"))
    assert [(buses[u - 1], buses[v - 1], delay) for u, v, delay in links] == list(
        layer.edges(data="delay")
    )


def test_an_edited_driver_stays_and_a_made_up_delay_is_said(caplog):
    ensemble.build("ieee30", to="layer.inet")
    assert "InetTopologyReader" in Path("run_layer.cc").read_text("utf-8")
    assert "links get a delay of 1 ms" in caplog.text
    Path("run_layer.cc").write_text("mine")
    ensemble.build("ieee30", to="layer.inet")
    assert Path("run_layer.cc").read_text("utf-8") == "mine"


def test_an_added_link_gets_its_delay_from_the_positions(caplog):
    layer = nx.Graph([(1, 2, {"delay": 9.0}), (2, 3)])
    for node, longitude in {1: 0, 2: 10, 3: 100}.items():
        layer.add_node(node, bus_lon=longitude, bus_lat=0.0 + (node == 1))
    ensemble.write_network(layer, "layer.inet")
    assert not any(record.levelname == "WARNING" for record in caplog.records)
    layer.add_edge(3, "nowhere")
    ensemble.write_network(layer, "layer.inet")
    delays = [float(line.split()[2]) for line in Path("layer.inet").read_text().splitlines()[-3:]]
    assert delays == pytest.approx([9, 40_030 / 4 * 0.005, 1], rel=1e-4)
    assert "1 of the links get a delay of 1 ms" in caplog.text


def test_a_packet_in_ns3_takes_the_layers_own_delay(layer):
    if not succeeds("g++", "-std=c++17", "-E", "-include", "ns3/topology-reader.h", "-xc++", "-"):
        pytest.skip("needs g++ and ns-3's headers, which Debian has in libns3-dev")
    ensemble.write_network(layer, "layer.inet")
    libraries = [f"-lns3-{module}" for module in MODULES]
    subprocess.run(
        ["g++", "-std=c++17", "run_layer.cc", "-o", "run", *libraries], check=True, timeout=240
    )
    printed = subprocess.check_output(["./run", "--layer=layer.inet"], text=True, timeout=60)
    table = pd.read_csv(
        io.StringIO(printed), sep="\t", quoting=3, converters={0: json.loads, 1: json.loads}
    )
    assert len(table) == 2 * 58
    for site, center, delay in table.itertuples(index=False):
        own, path = nx.single_source_dijkstra(layer, site, center, weight="delay")
        sending = (
            len(path) * 2 * 34 * 8 / 1e6
        )  # at each hop 34 bytes at 1 Gbit/s, twice if it queues
        assert own - 1e-5 <= delay <= own + sending


def test_mn_loads_it_and_keeps_its_own_globals(layer):
    if not succeeds(SYSTEM_PYTHON, "-c", "import mininet.topo"):
        pytest.skip("needs Mininet for the system's Python, which Debian has in mininet")
    ensemble.write_network(layer, "layer.py")
    sites, links, hosts = json.loads(
        subprocess.check_output([SYSTEM_PYTHON, "-c", LOAD_TOPOLOGY], timeout=60)
    )
    assert ({it["bus"]: it["center"] for it in sites.values()}, hosts) == (
        dict(layer.nodes(data="center")),
        60,
    )
    assert (len(links), {link[3] for link in links}) == (75, {"TCLink"})
    for u, v, delay, _ in links:
        own = layer.edges[sites[u]["bus"], sites[v]["bus"]]["delay"]
        assert float(delay.removesuffix("ms")) == pytest.approx(own, abs=1e-6)
