"""Bounds on the metrics of all simple connected graphs with given degrees.

They are quick and not tight: a target outside them cannot be met, but one inside may still be
impossible.
"""

import math
from typing import NamedTuple

import numpy as np

from ensemble.kernels import FloatArray, IntArray
from ensemble.models.baselines import join_smallest_first
from ensemble.models.calibrated.targets import Target
from ensemble.models.calibrated.tracking import TRACKED_METRICS, measure_tracked
from ensemble.models.stubs import as_pairing

Bounds = tuple[float, float]

UNDEFINED = (math.nan, math.nan)


class MetricBounds:
    """Bounds from a degree sequence. A metric that it does not fix has a method of its name.

    >>> allowed = MetricBounds(np.array([3, 2, 2, 1, 1, 1]))
    >>> allowed.bounds("clustering"), allowed.bounds("diameter")
    ((0.0, 0.0), (2.0, 4.0))
    """

    def __init__(self, degrees: IntArray) -> None:
        self.degrees = np.sort(degrees)
        self.n, self.m = len(degrees), int(degrees.sum()) // 2
        self.least, self.most = int(self.degrees[0]), int(self.degrees[-1])
        self.leaves = int(np.count_nonzero(degrees == 1))
        self.inner = int(np.count_nonzero(degrees > 1))
        self.cycles = self.m - self.n + 1
        # On k nodes there are at most (k − 1)(k − 2) / 2 independent cycles.
        self.smallest_core = math.ceil((3 + math.sqrt(1 + 8 * self.cycles)) / 2)

    def bounds(self, metric: str) -> Bounds:
        """Return the least and the greatest value, or UNDEFINED if the metric has none."""
        fixed = {
            "nodes": self.n,
            "edges": self.m,
            "max_degree": self.most,
            "density": self.m / self.n,
            **dict.fromkeys(("simple", "connected", "components", "largest_component"), 1),
        }
        low, high = (fixed[metric],) * 2 if metric in fixed else getattr(self, metric)()
        return float(low), float(high)

    def nearest(self, metric: str, value: float) -> float:
        """Round to a value that the metric can take. On a small graph these lie far apart."""
        if metric == "transitivity":
            origin, spacing = 0.0, 3 / max(self._wedges()[0].sum(), 1)
        elif metric == "assortativity":
            # A correlation ignores shift and scale, and the sum of products over edges is whole.
            ends = np.repeat(self.degrees, self.degrees) - self.least
            ends //= np.gcd.reduce(ends)
            spread = len(ends) * ends.var()
            origin, spacing = -len(ends) * ends.mean() ** 2 / spread, 2 / spread
        else:
            return value
        return float(origin + spacing * round((value - origin) / spacing))

    @property
    def one_shape(self) -> bool:
        """Whether the degrees are those of a path, a cycle or a threshold graph, and no other."""
        low, high, hubs = 0, self.n - 1, 0
        while low < high:
            if self.degrees[low] == hubs:
                low += 1
            elif self.degrees[high] == hubs + high - low:
                high, hubs = high - 1, hubs + 1
            else:
                return self.most <= 2
        return True

    def clustering(self) -> Bounds:
        wedges, closed = self._wedges()
        return 0, np.sum((closed / wedges)[: 3 * self.cycles]) / self.n

    def transitivity(self) -> Bounds:
        wedges, closed = self._wedges()
        return 0, np.sum(closed[::-1][: 3 * self.cycles]) / max(wedges.sum(), 1)

    def _wedges(self) -> tuple[FloatArray, FloatArray]:
        """Count the pairs of neighbours of each inner node, and how many of them can be joined.

        Each joined pair takes an independent cycle, and a cycle puts at most three more nodes on
        a triangle.
        """
        inner = self.degrees[self.n - self.inner :]
        wedges = inner * (inner - 1) / 2
        return wedges, np.minimum(wedges, self.cycles)

    def assortativity(self) -> Bounds:
        """Pair the stubs in opposite order, and in the same order but never leaf with leaf."""
        if self.least == self.most:
            return UNDEFINED
        ends = np.repeat(self.degrees, self.degrees).astype(np.float64)
        ends -= ends.mean()
        leaves, holders, rest = np.split(ends, [self.leaves, 2 * self.leaves])
        alike = 2 * (leaves * holders).sum() + (rest * rest).sum()
        spread = (ends * ends).sum()
        return (ends * ends[::-1]).sum() / spread, alike / spread

    def diameter(self) -> Bounds:
        """A longest shortest path has no leaf inside, and touches three neighbours of any node."""
        if self.n == 1:
            return UNDEFINED
        spaced = 3 * self.n // (self.least + 1) - 1
        longest = min(self.inner + 1, self.n - self.most + 1, spaced)
        return len(self._level_sizes()), 1 if self.least == self.n - 1 else longest

    def avg_path(self) -> Bounds:
        """No graph has a longer mean path than the path of as many nodes."""
        if self.n == 1:
            return UNDEFINED
        adjacent = 2 * self.m / (self.n * (self.n - 1))
        packed = sum(k * size for k, size in enumerate(self._level_sizes(), start=1)) / (self.n - 1)
        stretched = adjacent + (1 - adjacent) * self.diameter()[1]
        return max(packed, 2 - adjacent), min(stretched, (self.n + 1) / 3)

    def _level_sizes(self) -> list[int]:
        """Count the nodes at distance 1, 2, ... from the largest hub, if hubs come first."""
        falling, placed, layers = self.degrees[::-1], 1, []
        size = self.most
        while placed < self.n:
            layers.append(min(size, self.n - placed))
            size = int(falling[placed : placed + size].sum()) - size
            placed += layers[-1]
        return layers

    def spectral_gap(self) -> Bounds:
        """The floor is that of `gap_floor`. Only a complete graph has a gap above 1."""
        if self.n == 1:
            return UNDEFINED
        return 2 / (self.m * (self.n - 1)), self.n / (self.n - 1) if self.least == self.n - 1 else 1

    def bridges(self) -> Bounds:
        """Each side of a bridge holds a node of odd degree."""
        if not self.cycles:
            return self.m, self.m
        return self.leaves, self.n - self.smallest_core if np.any(self.degrees % 2) else 0

    def cut_nodes(self) -> Bounds:
        if not self.cycles:
            return self.inner, self.inner
        return math.ceil(self.leaves / self.most), self.inner

    def core_nodes(self) -> Bounds:
        if not self.cycles:
            return 0, 0
        return self.smallest_core if self.leaves else self.n, self.inner

    def max_betweenness(self) -> Bounds:
        """All paths from a leaf cross its neighbour."""
        return 2 / (self.n - 1) if self.leaves and self.inner else 0, 1


class ScreenedTargets(NamedTuple):
    """What to search for, and why the other targets cannot be met. Any others always are."""

    sought: list[Target]
    impossible: dict[Target, str]


def screen_targets(degrees: IntArray, targets: list[Target]) -> ScreenedTargets:
    """Compare each target with what simple connected graphs of these degrees can have."""
    allowed = MetricBounds(degrees)
    known = _only_values(degrees, targets) if allowed.one_shape else {}
    sought: list[Target] = []
    impossible = {}
    for target in targets:
        low, high = known.get(target.tracked_metric) or allowed.bounds(target.tracked_metric)
        if target.met_by(low) and target.met_by(high):
            continue
        closest = min(max(target.value, low), high)
        if math.isnan(low) or not target.met_by(closest):
            impossible[target] = _reason(allowed, target, low, high)
        elif rival := next((other for other in sought if other.contradicts(target)), None):
            impossible[target] = f"in a connected graph it contradicts {rival}"
        elif not target.met_by(nearest := allowed.nearest(target.tracked_metric, closest)):
            impossible[target] = f"these degrees allow no value closer than {nearest:.4g}"
            if low <= nearest <= high:
                sought.append(Target(target.metric, nearest, 0.0, substitute=True))
        else:
            sought.append(target)
    return ScreenedTargets(sought, impossible)


def _only_values(degrees: IntArray, targets: list[Target]) -> dict[str, Bounds]:
    """Measure the one graph that these degrees have, up to its labels."""
    wanted = np.isin(TRACKED_METRICS, [target.tracked_metric for target in targets])
    values = measure_tracked(as_pairing(degrees, join_smallest_first(degrees)), wanted)
    return {
        name: (value, value) for name, value in zip(TRACKED_METRICS, values.tolist(), strict=True)
    }


def _reason(allowed: MetricBounds, target: Target, low: float, high: float) -> str:
    if math.isnan(low):
        return f"it is undefined for {'a single node' if allowed.n == 1 else 'a regular graph'}"
    if math.isclose(low, high):
        extent = f"{low:.7g}"
    else:
        extent = f"at most {high:.4g}" if target.value > high else f"at least {low:.4g}"
    kind = "connected graph" if allowed.cycles else "tree"
    return f"it is {extent} for every {kind} with these degrees"
