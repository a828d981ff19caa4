"""Price the columns of a square cost matrix, so that nearly every row prefers one of its own.

This is Bertsekas's auction, stopped early. An exact solver then has few conflicts left to settle,
which makes it some twenty times faster on 10,000 buses.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from ensemble.kernels import FloatArray, kernel

_REFINEMENT = 4
_FINEST = 1e-5  # of the mean cost


def clearing_prices(cost: FloatArray) -> FloatArray:
    """Hold auctions with ever smaller increments, each starting from the last one's prices."""
    prices = np.zeros(len(cost))
    increment, finest = cost.max() / _REFINEMENT**2, cost.mean() * _FINEST
    while increment > finest:
        _auction(cost, prices, increment)
        increment /= _REFINEMENT
    return prices


def contenders(layouts: Sequence[FloatArray], buses: FloatArray) -> list[int]:
    """Return those of some layouts whose best assignment to the buses may be the shortest of all.

    Each auction bounds that length from both sides, and is refined only while it is in the running.
    """
    prices, running = np.zeros((len(layouts), len(buses))), list(range(len(layouts)))
    cost = cdist(layouts[0], buses)
    increment, finest = cost.max() / _REFINEMENT**2, cost.mean() * _FINEST
    while len(running) > 1 and increment > finest > 0:
        upper, lower = np.inf, {}
        for each in running:
            cdist(layouts[each], buses, out=cost)
            upper = min(upper, _auction(cost, prices[each], increment))
            cost += prices[each]
            lower[each] = cost.min(axis=1).sum() - prices[each].sum()
        running = [each for each in running if lower[each] <= upper + finest]
        increment /= _REFINEMENT
    return running


@kernel
def _auction(cost: FloatArray, prices: FloatArray, increment: float) -> float:
    """Let each row bid its cheapest column up to its next cheapest, ousting whoever held it.

    Return the cost of the assignment that this ends with.
    """
    holder = np.full(len(prices), -1, np.int64)
    for bidder in range(len(prices)):
        while bidder >= 0:
            choice, cheapest, next_cheapest = 0, np.inf, np.inf
            for column in range(len(prices)):
                outlay = cost[bidder, column] + prices[column]
                if outlay < cheapest:
                    choice, cheapest, next_cheapest = column, outlay, cheapest
                elif outlay < next_cheapest:
                    next_cheapest = outlay
            prices[choice] += next_cheapest - cheapest + increment
            holder[choice], bidder = bidder, holder[choice]
    total = 0.0
    for column, row in enumerate(holder):
        total += cost[row, column]
    return total
