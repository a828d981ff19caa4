"""Generate a hundred thousand and a million graphs, then compare the million."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import measured, print_table

GENERATE = """
import sys
from ensemble import Job
from ensemble.engine.execute import execute
from ensemble.engine.cluster import Backend
from ensemble.job.resolve import resolve
models = ["configuration", "havel_hakimi", "chung_lu", "horvat_modes", "boyaci"]
execute(*resolve(Job(models=models), runs=int(sys.argv[2]) // 20), sys.argv[1], Backend(workers=2))
"""
IN_MEMORY = "import sys, ensemble; ensemble.compare(ensemble.load(sys.argv[1]))"


def main():
    with TemporaryDirectory() as scratch:
        warm, small, large = (Path(scratch, name) for name in ("warm", "small", "large"))
        measured("-c", GENERATE, warm, 20)
        steps = {
            "Generate 100,000 graphs, two workers": measured("-c", GENERATE, small, 100_000),
            "Generate 1,000,000 graphs, two workers": measured("-c", GENERATE, large, 1_000_000),
            "`ensemble compare` on the million": measured("-m", "ensemble", "compare", large),
            "`compare(load(...))` on the million": measured("-c", IN_MEMORY, large),
            "`ensemble report` on the million": measured("-m", "ensemble", "report", large),
        }
        rows = [[step, f"{u.seconds:.1f}", f"{u.megabytes:,.0f}"] for step, u in steps.items()]
        print_table(["Step", "Seconds", "Client's peak, MB"], rows)
        few, many, compared, *_ = steps.values()
        print(
            f"Client's memory, million to hundred thousand: {many.megabytes / few.megabytes:.2f}×"
        )
        print(f"Time to compare, to time to generate: {compared.seconds / many.seconds:.2f}×")
        parts, page = len(list(large.glob("metrics/*"))), (large / "report.html").stat().st_size
        print(f"The million has {parts} parts, and a page of {page / 1e6:.1f} MB.")


if __name__ == "__main__":
    main()
