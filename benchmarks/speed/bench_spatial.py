"""Time the spatial model beside matching, see how it grows, and hold it against a longer chain."""

from functools import partial

import numpy as np
from scipy import stats

import ensemble
from benchmarks.measuring import least_seconds, peak_bytes, print_table
from ensemble.grid.matching import place
from ensemble.grid.sites import Sites
from ensemble.models.boyaci import boyaci
from ensemble.models.spatial import SWEEPS, spatial
from support.graphs import chain_samples
from support.grids import towns

SIZES = [2_000, 20_000, 100_000]


def beside_matching(sites, degrees):
    def ours():
        return [spatial(degrees, seed, sites) for seed in range(10)]

    def matched():
        return [place(boyaci(degrees, seed).edges, sites.points, seed) for seed in range(10)]

    ours(), matched()
    fast, slow = (
        np.min([[least_seconds(work) for work in (ours, matched)] for _ in range(3)], axis=0) * 100
    )
    print(f"300 sites: {fast:.0f} ms, against {slow:.0f} ms with matching: {slow / fast:.1f}×.\n")


def growth():
    """Each size starts from a bare grid, so the work that is done once for a grid counts."""
    last = None
    for size in SIZES:
        grid, degrees = towns(size), ensemble.sample_degrees(size, seed=1)

        def work(grid=grid, degrees=degrees, **options):
            return spatial(degrees, 1, Sites(grid), **options)

        seconds, peak = least_seconds(work, 2), peak_bytes(partial(work, sweeps=4))
        power = f"n^{np.log(seconds / last[1]) / np.log(size / last[0]):.2f}" if last else ""
        yield [f"{size:,}", f"{seconds:.2f}", power, f"{peak / size:,.0f}"]
        last = size, seconds


def mixing(sites, degrees, graphs=300):
    usual = chain_samples(sites, degrees, SWEEPS, range(graphs))
    long = chain_samples(sites, degrees, 10 * SWEEPS, range(graphs, 2 * graphs))
    for name in usual:
        shift = (np.mean(usual[name]) - np.mean(long[name])) / np.std(long[name], ddof=1)
        p_value = stats.ks_2samp(usual[name], long[name]).pvalue
        means = (f"{np.mean(sample[name]):.4g}" for sample in (usual, long))
        yield [name, *means, f"{shift:+.2f}", f"{p_value:.2f}"]


def main():
    sites, degrees = Sites(towns(300)), ensemble.sample_degrees(300, seed=1)
    beside_matching(sites, degrees)
    print_table(["Sites", "Seconds", "Time since the row above", "Peak bytes per site"], growth())
    header = [
        "300 graphs each",
        "Default",
        "Ten times as long",
        "Shift, s.d.",
        "p, Kolmogorov–Smirnov",
    ]
    print_table(header, mixing(sites, degrees))


if __name__ == "__main__":
    main()
