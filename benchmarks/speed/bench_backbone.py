"""Time the backbone model and the placing of centers, and see how they grow."""

import time
from functools import partial
from itertools import count

import numpy as np

from benchmarks.measuring import least_seconds, peak_bytes, print_table
from ensemble.grid.sites import Sites
from ensemble.models.backbone import backbone
from support.grids import grid_of, towns

SIZES = [300, 2_000, 10_000, 30_000]
SHIFTS = count(1)


def first_layer(grid, links):
    """Move the grid a little, so that nothing is known of it yet."""
    moved = grid_of(grid.coordinates + 1e-6 * next(SHIFTS), grid.branches, geographic=True)
    return backbone(links, 1, Sites(moved))


def mean_seconds(work, seeds):
    began = time.perf_counter()
    for seed in range(seeds):
        work(seed)
    return (time.perf_counter() - began) / seeds


def row(size):
    grid, links = towns(size), round(1.1 * size)
    sites, first = Sites(grid, {"count": 3}), partial(first_layer, grid, links)
    backbone(links, 0, sites)
    later = partial(mean_seconds, partial(backbone, links, sites=sites), max(30_000 // size, 1))
    seconds = [
        np.min([later() for _ in range(3)]),
        least_seconds(first),
        least_seconds(partial(Sites, grid, {"count": 3})),
    ]
    return [f"{size:,}", *(f"{1e3 * s:,.1f}" for s in seconds), f"{peak_bytes(first) / size:,.0f}"]


def main():
    times = ["A layer, ms", "A grid's first, ms", "Placing 3 centers, ms"]
    print_table(["Sites", *times, "Peak bytes per site"], map(row, SIZES))


if __name__ == "__main__":
    main()
