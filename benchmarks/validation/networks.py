"""The real networks that the models are judged on."""

import os
from pathlib import Path

import networkx as nx
import topohub

import ensemble

MIN_NODES = 50
SAMPLES = ("Kdl.gml", "Cogentco.graphml")


def topohub_networks(part):
    """Return, by name, the connected networks of MIN_NODES or more in a part of topohub."""
    data = Path(topohub.__file__).with_name("data")
    networks = {}
    for path in sorted((data / part).rglob("*.json")):
        key = path.relative_to(data).with_suffix("").as_posix()
        graph = nx.Graph(nx.node_link_graph(topohub.get(key), edges="edges"))
        if len(graph) >= MIN_NODES and nx.is_connected(graph):
            networks[path.stem] = graph
    return networks


def sample_networks():
    """Return, by name, those of SAMPLES that lie below the folder ENSEMBLE_SAMPLES."""
    folder = os.environ.get("ENSEMBLE_SAMPLES")
    paths = (next(Path(folder).rglob(name), None) for name in SAMPLES) if folder else ()
    return {path.stem: ensemble.read_network(path) for path in paths if path}
