"""A target, and what it takes to meet one."""

from collections.abc import Mapping
from typing import NamedTuple

_SAME_IF_CONNECTED = {"lcc_diameter": "diameter", "lcc_avg_path": "avg_path"}
_RELATIVE_TOLERANCE = {"avg_path": 0.01, "lcc_avg_path": 0.01, "spectral_gap": 0.05}
_ABSOLUTE_TOLERANCE = {
    "clustering": 0.005,
    "transitivity": 0.005,
    "assortativity": 0.005,
    "density": 0.005,
    "max_betweenness": 0.01,
}


class Target(NamedTuple):
    """A value for a metric, give or take an absolute tolerance."""

    metric: str
    value: float
    tolerance: float
    substitute: bool = False
    """It is the closest that a graph can come to the user's target, and yields to real ones."""

    def __str__(self) -> str:
        margin = f" ± {self.tolerance:.3g}" if self.tolerance else ""
        return f"{self.metric} = {self.value:.7g}{margin}"

    @property
    def tracked_metric(self) -> str:
        """The metric's name, or that of the one which it equals in a connected graph."""
        return _SAME_IF_CONNECTED.get(self.metric, self.metric)

    @property
    def search_range(self) -> tuple[float, float]:
        """The range to search for. It stops short of the limits, where rounding would decide."""
        margin = max(self.tolerance - self._rounding, self._rounding / 2)
        if self.value % 1 == self.tolerance % 1 == 0:  # whole numbers are exact
            margin = max(margin, self.tolerance)
        return self.value - margin, self.value + margin

    @property
    def unit(self) -> float:
        """The distance that counts as 1 when misses of different targets are added up."""
        return max(self.tolerance, default_tolerance(self.metric, self.value)) or 1.0

    def met_by(self, measured: float | None) -> bool:
        """Tell whether a value is within the tolerance. An undefined one never is."""
        return (
            measured is not None and abs(measured - self.value) <= self.tolerance + self._rounding
        )

    def contradicts(self, other: "Target") -> bool:
        """Tell whether the two ask different things of one metric."""
        apart = abs(self.value - other.value) > self.tolerance + other.tolerance
        return self.tracked_metric == other.tracked_metric and apart

    @property
    def _rounding(self) -> float:
        return 1e-8 * abs(self.value) + 1e-13


def default_tolerance(metric: str, value: float) -> float:
    """Return the absolute tolerance for a target that was given none. Counts are exact."""
    return _ABSOLUTE_TOLERANCE.get(metric, _RELATIVE_TOLERANCE.get(metric, 0) * value)


def as_targets(values: Mapping[str, float], tolerances: Mapping[str, float]) -> list[Target]:
    """Pair each value with its tolerance, in an order that does not depend on the mappings'."""
    return [
        Target(metric, value, tolerances.get(metric, default_tolerance(metric, value)))
        for metric, value in sorted(values.items())
    ]
