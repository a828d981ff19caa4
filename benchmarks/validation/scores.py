"""How far the models lie from a real network, on metrics that none of them was given."""

import pandas as pd

LABELS = {
    "transitivity": "Transitivity",
    "bridges": "Bridges, share of links",
    "cut_nodes": "Cut nodes, share of nodes",
    "core_nodes": "Core nodes, share of nodes",
    "max_betweenness": "Peak betweenness",
}
JUDGED = list(LABELS)
BASELINE = "boyaci"


def errors(table, reference):
    """Return each model's mean absolute error over its runs, with a column for each metric.

    Counts become shares of the network's links or nodes. Every metric then lies between 0 and 1,
    and nothing is divided by a true value, which may be zero.
    """
    whole = pd.Series(1, JUDGED)
    whole["bridges"], whole[["cut_nodes", "core_nodes"]] = reference.edges, reference.nodes
    truth = pd.Series(reference.metrics)[JUDGED]
    off = (table[JUDGED].astype(float) - truth).abs() / whole
    return off.groupby(table["model"].astype(str)).mean()


def medians(by_network):
    """Return each model's median error over the networks."""
    return pd.concat(by_network, names=["network"]).groupby("model").median()


def record(by_network, model, metric):
    """Count the networks on which `model` is closer than the baseline, level, and further off."""
    gains = [e.loc[BASELINE, metric] - e.loc[model, metric] for e in by_network.values()]
    closer, further = sum(gain > 1e-9 for gain in gains), sum(gain < -1e-9 for gain in gains)
    return closer, len(gains) - closer - further, further
