"""Find the models that would squash the others into a corner of an axis."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

LONGER, NARROW = 3, 1 / 5
"""A model is left off an axis that it would make this much longer, and the others' ranges on it
this narrow."""


def off_scale(
    ranges: Mapping[str, tuple[float, float]], marks: Sequence[float], logarithmic: bool = False
) -> dict[str, int]:
    """Return -1 or 1 for each model that lies far below or above the others and the `marks`.

    They are at most a third of the models, and at most two.

    >>> ranges = {"a": (17, 24), "b": (20, 30), "c": (70, 85)}
    >>> off_scale(ranges, [28]), off_scale(ranges, [75])
    ({'c': 1}, {})
    """
    if logarithmic and min([*marks, *(low for low, _ in ranges.values())], default=0) > 0:
        ranges = {name: (math.log(low), math.log(high)) for name, (low, high) in ranges.items()}
        marks = [math.log(mark) for mark in marks]

    def extent(without: Sequence[str]) -> tuple[float, float]:
        ends = [*marks, *(end for name in ranges if name not in without for end in ranges[name])]
        return min(ends), max(ends)

    extreme = sorted(ranges, key=lambda name: ranges[name][0])[:2]
    extreme += sorted(ranges, key=lambda name: ranges[name][1])[-2:]
    for count in range(1, min(2, len(ranges) // 3) + 1):
        for names in combinations(dict.fromkeys(extreme), count):
            (low, high), (least, most) = extent(names), extent(())
            apart = all(not low <= sum(ranges[name]) / 2 <= high for name in names)
            widest = max(top - foot for name, (foot, top) in ranges.items() if name not in names)
            squashed = LONGER * (high - low) < most - least and widest < NARROW * (most - least)
            if apart and squashed and high - low > 1e-9 * (most - least):
                return {name: 1 if ranges[name][1] > high else -1 for name in names}
    return {}
