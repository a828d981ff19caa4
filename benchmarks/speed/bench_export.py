"""Export a hundred thousand and a million 118-node graphs, beside the time to generate them."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow.parquet as pq

from benchmarks.measuring import measured, print_table

GENERATE = """
import sys
from ensemble import Job
from ensemble.engine.execute import execute
from ensemble.engine.cluster import Backend
from ensemble.job.resolve import resolve
job = Job(models=["boyaci"], system=["ieee118"], runs=int(sys.argv[2]))
execute(*resolve(job), sys.argv[1], Backend(workers=2))
"""


def main():
    with TemporaryDirectory() as scratch:
        rows, edges = [], Path(scratch, "edges.parquet")
        for count in 10, 100_000, 1_000_000:  # the first only compiles
            folder = Path(scratch, str(count))
            made = measured("-c", GENERATE, folder, count)
            sent = measured("-m", "ensemble", "export", folder, "--to", edges, "--workers", 2)
            assert pq.read_metadata(edges).num_rows == 130 * count
            ratio = f"{sent.seconds / made.seconds:.2f}×"
            times = f"{made.seconds:.1f}", f"{sent.seconds:.1f}", ratio
            sizes = f"{sent.megabytes:,.0f}", f"{edges.stat().st_size / 1e6:,.0f}"
            rows.append([f"{count:,}", *times, *sizes])
        header = ["Graphs", "Generate, s", "Export, s", "Ratio", "Client's peak, MB", "File, MB"]
        print_table(header, rows[1:])


if __name__ == "__main__":
    main()
