"""Time `ensemble build` as a process, on buses that are scattered around forty towns."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measuring import measured, print_table


def build(buses):
    rng = np.random.default_rng(buses)
    towns = rng.uniform((-104, 28), (-95, 35), (40, 2))
    places = towns[rng.integers(40, size=buses)] + rng.normal(scale=0.3, size=(buses, 2))
    with TemporaryDirectory() as scratch:
        table, output = Path(scratch, "buses.csv"), Path(scratch, "cyber.graphml")
        pd.DataFrame(places, columns=["lon", "lat"]).to_csv(table, index_label="bus")
        usage = measured("-m", "ensemble", "build", table, "--to", output)
    return [f"{buses:,}", f"{usage.seconds:.1f}", f"{usage.megabytes:,.0f}"]


def main():
    build(200)  # compiles, if need be
    print_table(["Buses", "Seconds", "Peak, MB"], map(build, [200, 2_000, 10_000]))


if __name__ == "__main__":
    main()
