import networkx as nx

HUB = 3


def ring(degrees, seed, chords=0):
    return nx.circulant_graph(len(degrees), [step + 1 for step in range(chords + 1)])


def protected(graph, grid=None):
    return sum(degree >= HUB for _, degree in graph.degree) if grid is None else -1
