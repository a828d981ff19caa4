"""The metrics of a layer, by networkx."""

import math
from itertools import combinations

import networkx as nx
import numpy as np


def layer_metrics(layer, grid):
    centers = {node for node, is_center in layer.nodes(data="center") if is_center}
    others, place = (
        set(layer) - centers,
        {n: (it["bus_x"], it["bus_y"]) for n, it in layer.nodes.items()},
    )
    lengths = [math.dist(place[u], place[v]) for u, v in layer.edges()]
    complete = nx.Graph()
    complete.add_weighted_edges_from(
        (u, v, math.dist(place[u], place[v])) for u, v in combinations(layer, 2)
    )
    branches = {frozenset(grid.buses[end] for end in branch) for branch in grid.branches}
    hops = nx.multi_source_dijkstra_path_length(layer, centers, weight=lambda *_: 1)
    delays = nx.multi_source_dijkstra_path_length(layer, centers, weight="delay")
    timed = len(hops) == len(layer) and grid.geographic

    safe = others & set(hops)
    for link in list(layer.edges):
        parts = nx.connected_components(nx.restricted_view(layer, [], [link]))
        safe &= {node for part in parts if part & centers for node in part}
    return {
        "wire_length": sum(lengths),
        "longest_link": max(lengths),
        "wire_ratio": sum(lengths) / nx.minimum_spanning_tree(complete).size("weight"),
        "along_grid": np.mean([frozenset(e) in branches for e in layer.edges()])
        if branches
        else None,
        "max_hops": max(hops.values()) if len(hops) == len(layer) else None,
        "mean_delay": np.mean([delays[node] for node in others]) if timed else None,
        "max_delay": max(delays.values()) if timed else None,
        "protected": len(safe) / len(others),
    }


def default_center(layer):
    largest = max(nx.connected_components(layer), key=len)
    total = {n: sum(nx.shortest_path_length(layer, n).values()) for n in layer if n in largest}
    return min(total, key=total.get)
