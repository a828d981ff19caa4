"""Hold the time left that the paper's study shows against the time that it then takes."""

from tempfile import TemporaryDirectory

import numpy as np

import ensemble
from benchmarks.measuring import print_table


def row(seed):
    seen = []
    with TemporaryDirectory() as folder:
        ensemble.run(None, folder, seed=seed, workers=2, report=False, progress=seen.append)
    end = seen[-1].elapsed
    late = [each for each in seen if (each.share or 0) >= 0.25 and each.elapsed < end]
    said = np.array([each.seconds_left for each in late])
    took = np.array([end - each.elapsed for each in late])
    ratios = (said / took)[took >= 1]  # the bar shows whole seconds
    first = next(each for each in seen if each.share is not None)
    return [
        f"{end:.1f}",
        f"{first.elapsed:.1f} s, {first.share:.0%}",
        f"{ratios.min():.2f} to {ratios.max():.2f}",
        f"{np.abs(said - took)[took < 1].max(initial=0):.1f}",
    ]


def main():
    header = ["Seconds", "First estimate", "Shown over true", "Error in the last second, s"]
    print_table(header, map(row, range(5)))
