"""What the report may claim of two means: that they differ, that they agree, or neither yet.

A report picks the most striking of many differences, so their intervals are widened to hold all at
once. Agreement is a claim of its own: the difference must be shown to be less than what matters.
"""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ensemble.analysis.comparison import TIE_TOLERANCE
from ensemble.base.intervals import mean_interval
from ensemble.kernels import FloatArray

RISK = 0.05
SHARE_OF_GAP = 0.1
"""A difference matters from this share of the gap between a metric's baselines."""
SHARE_OF_SPREAD = 0.25
"""Or else from this share of a standard deviation, where Cliff's delta stops being negligible."""
FEWEST_TO_AGREE = 30
"""Fewer runs could all miss a difference that shows in one run of ten."""


class Estimate(NamedTuple):
    """A mean over runs and, with two or more, its interval."""

    mean: float
    interval: tuple[float, float] | None

    @classmethod
    def of(cls, values: FloatArray, bounds: tuple[float, float] = (0, 1)) -> "Estimate":
        ends = np.clip(mean_interval(values), *bounds).tolist() if len(values) > 1 else None
        return cls(float(values.mean()), ends and tuple(ends))

    @property
    def ends(self) -> tuple[float, float]:
        return self.interval or (self.mean, self.mean)


class Difference(NamedTuple):
    """The mean of the sample `first` less that of `second`, in the runs where both have a value."""

    first: str
    second: str
    estimate: Estimate
    """Its interval holds together with those of all the other claims."""
    share_higher: float
    """The share of the runs in which the first is higher, with ties counted half."""
    bound: float
    """At 95%, the true difference is no larger than this in size."""
    matters: float
    """The size from which a difference matters."""
    matters_by_gap: bool
    runs: int
    runs_needed: int
    """About this many runs would show either a difference, or that there is none that matters."""

    @property
    def is_clear(self) -> bool:
        ends = self.estimate.interval
        return ends is not None and (ends[0] > 0 or ends[1] < 0)

    @property
    def is_small(self) -> bool:
        return self.runs >= FEWEST_TO_AGREE and self.bound <= self.matters

    def other(self, name: str) -> str:
        return self.second if name == self.first else self.first

    def led_by(self, name: str) -> "Difference":
        """Return the same difference, with this sample as the first."""
        if name == self.first:
            return self
        mean, ends = self.estimate
        estimate = Estimate(-mean, ends and (-ends[1], -ends[0]))
        return Difference(name, self.first, estimate, 1 - self.share_higher, *self[4:])


def pairwise_differences(
    samples: Mapping[str, FloatArray], families: int = 1, gaps: FloatArray | None = None
) -> list[Difference]:
    """Compare every two samples, which are aligned by run. Each difference leads with the higher.

    `families` is the number of such sets of samples that the report picks from. `gaps` has each
    run's gap between the metric's baselines, if there are any.
    """
    means = {name: np.nanmean(each) for name, each in samples.items() if not np.isnan(each).all()}
    pairs = list(combinations(sorted(means, key=means.__getitem__), 2))
    found = (paired_difference(samples, b, a, len(pairs), families, gaps) for a, b in pairs)
    return [d.led_by(d.first if d.estimate.mean >= 0 else d.second) for d in found if d]


def paired_difference(
    samples: Mapping[str, FloatArray],
    first: str,
    second: str,
    pairs: int,
    families: int,
    gaps: FloatArray | None,
) -> Difference | None:
    """Compare two samples, as one of so many `pairs`. They may have no run in common."""
    both = ~np.isnan(samples[first] + samples[second])
    if not (runs := int(both.sum())):
        return None
    a, b = values = np.array([samples[first][both], samples[second][both]])
    changes = np.where(np.abs(a - b) > TIE_TOLERANCE * np.abs(a), a - b, 0)
    mean, level = float(changes.mean()), 1 - RISK / (pairs * families)

    # Student's interval is too narrow for a few discrete values, so enough runs must differ that
    # their all falling on one side would be no accident.
    fewest = math.ceil(math.log2(2 * pairs / RISK))
    interval, differing = (
        mean_interval(changes, level) if runs > 1 else None,
        np.count_nonzero(changes),
    )
    if interval and differing < fewest:
        interval = min(interval[0], 0), max(interval[1], 0)

    if by_gap := gaps is not None and bool(gaps.mean()):
        assert gaps is not None
        matters, extreme = SHARE_OF_GAP * abs(gaps.mean()), np.abs(gaps).max()
    else:
        matters, extreme = SHARE_OF_SPREAD * values.var(axis=1).mean() ** 0.5, np.ptp(values)
    # Rare, large differences may not have shown yet, so the bound allows for one more such run.
    extreme = max(extreme, np.abs(changes).max())
    ends = mean_interval(np.append(changes, math.copysign(extreme, mean)))

    spread = changes.std(ddof=1) if runs > 1 else abs(mean)
    margins = spread * (special.ndtri((1 + level) / 2) + special.ndtri(1 - RISK / 2))
    needed = float(FEWEST_TO_AGREE)
    if runs > 1 and math.prod(mean_interval(changes)) > 0:  # it only has to be confirmed
        needed = max(fewest * runs / differing, (margins / mean) ** 2)
    elif matters:
        needed = max(needed, (margins / matters) ** 2, 4 * extreme / matters)
    needed = math.ceil(float(f"{max(needed, 1.5 * runs):.2g}"))
    higher, bound = float(np.sign(changes).mean() + 1) / 2, max(map(abs, ends))
    estimate = Estimate(mean, interval)
    return Difference(first, second, estimate, higher, bound, float(matters), by_gap, runs, needed)


def joint_margin(statistics: Mapping[str, Any], means: int) -> float:
    """Return a margin of error for a row of the summary that holds for so many `means` at once."""
    if (count := statistics["count"]) < math.log2(2 * means / RISK):
        return math.inf
    return float(special.stdtrit(count - 1, 1 - RISK / means / 2) * statistics["std"] / count**0.5)
