"""The figure of the fitted degree laws."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ensemble.degrees.reference import Reference
from ensemble.reporting.style import INK, Sheet

# Not the models' colours. The last two laws coincide, so one is broad and one is dotted.
_LINES = {
    "lognormal": ("#332288", "-", 1.5),
    "power_law": ("#DDCC77", "-", 3.5),
    "zipf": ("#882255", ":", 1.5),
}


def laws_figure(reference: Reference) -> Figure:
    """Draw the three fitted laws against the real network's shares, on two scales."""
    figure = Sheet(figsize=(7, 2.8), layout="constrained")
    degrees = np.arange(1, reference.max_degree + 1)
    shares = np.array(reference.counts) / reference.nodes
    linear, logarithmic = figure.subplots(1, 2)
    for ax in (linear, logarithmic):
        for name, (colour, style, width) in _LINES.items():
            law = reference.laws[name].probabilities(reference.max_degree)
            ax.plot(degrees, law, style, color=colour, linewidth=width, label=name)
        ax.plot(degrees[shares > 0], shares[shares > 0], "o", color=INK, ms=4, label="real network")
        ax.set_xlabel("Degree")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    linear.set_ylabel("Share of nodes")
    linear.legend()
    logarithmic.set(yscale="log", ylim=(0.2 / reference.nodes, 1.2))
    logarithmic.set_ylabel("Share of nodes (logarithmic)")
    return figure
