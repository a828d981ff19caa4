"""The real networks that the models are judged on."""

import hashlib
import os
from pathlib import Path

import networkx as nx
import topohub

import ensemble

MIN_NODES = 50
SAMPLES = ("Kdl.gml", "Cogentco.graphml")


def topohub_networks(part, least=MIN_NODES):
    """Return, by name, the connected networks of `least` nodes or more in a part of topohub."""
    data = Path(topohub.__file__).with_name("data")
    networks = {}
    for path in sorted((data / part).rglob("*.json")):
        key = path.relative_to(data).with_suffix("").as_posix()
        graph = nx.Graph(nx.node_link_graph(topohub.get(key), edges="edges"))
        if len(graph) >= least and nx.is_connected(graph):
            networks[path.stem] = graph
    return networks


def sample_path(name):
    """Find a file or a folder below the one that ENSEMBLE_SAMPLES names, or return None."""
    folder = os.environ.get("ENSEMBLE_SAMPLES")
    return next(Path(folder).rglob(name), None) if folder else None


def sample_networks():
    """Return, by name, those of SAMPLES that are at hand."""
    return {path.stem: ensemble.read_network(path) for path in map(sample_path, SAMPLES) if path}


def fibre_maps():
    """Return, by name, the node-link files in the samples' folder "fibre"."""
    folder = sample_path("fibre")
    paths = sorted(folder.glob("*.json")) if folder else ()
    return {path.stem: ensemble.read_network(path) for path in paths}


def zoo_half(half):
    """Return the "tuning" or the "reported" half of the Zoo's connected networks of 30 or more."""
    networks = topohub_networks("topozoo", 30)
    parity = ["tuning", "reported"].index(half)
    return {
        n: g for n, g in networks.items() if hashlib.sha256(n.encode()).digest()[0] % 2 == parity
    }
