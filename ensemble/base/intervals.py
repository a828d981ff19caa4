"""Confidence intervals, as both the summary and the rule for stopping reckon them."""

import numpy as np
from numpy.typing import NDArray
from scipy import special


def mean_interval(sample: NDArray[np.float64], level: float = 0.95) -> tuple[float, float]:
    """Return Student's interval for the mean of two or more values."""
    if sample.min() == sample.max():
        return float(sample[0]), float(sample[0])
    count, mean = len(sample), float(sample.mean())
    margin = float(special.stdtrit(count - 1, (1 + level) / 2) * sample.std(ddof=1) / count**0.5)
    return mean - margin, mean + margin


def share_interval(share: float, count: int) -> tuple[float, float]:
    """Return Wilson's 95% interval, which has a width even if all values are the same.

    >>> [round(end, 3) for end in share_interval(0, 100)]
    [0.0, 0.037]
    """
    pull = float(special.ndtri(0.975)) ** 2 / count
    centre = (share + pull / 2) / (1 + pull)
    margin = (pull * share * (1 - share) + pull**2 / 4) ** 0.5 / (1 + pull)
    return (centre - margin if share > 0 else 0.0), (centre + margin if share < 1 else 1.0)
