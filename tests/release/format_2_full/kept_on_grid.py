import networkx as nx


def chain(degrees, seed, grid):
    return nx.path_graph(grid.buses)


def longest(layer, grid):
    return max(length for *_, length in layer.edges(data="length"))


def drawn(graph, seed=7):
    return seed
