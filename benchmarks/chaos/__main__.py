"""Play each kind of fault three times, or as often as the first argument says."""

import sys
import traceback
from itertools import product
from tempfile import TemporaryDirectory

from benchmarks.chaos.faults import FAULTS, survive, undisturbed

if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        expected = undisturbed(folder)
    plays = list(product(range(int(sys.argv[1]) if sys.argv[1:] else 3), sys.argv[2:] or FAULTS))
    failed = 0
    for seed, (_, fault) in enumerate(plays):
        print(f"seed {seed:2}  {fault:22}", end="  ", flush=True)
        with TemporaryDirectory() as folder:
            try:
                finished, seconds = survive(fault, seed, folder, expected)
                print(f"after {finished:2} parts, ended in {seconds:4.1f} s; the rerun is equal")
            except Exception:
                failed += 1
                print(f"FAILED\n{traceback.format_exc()}")
    print(f"{len(plays) - failed} passed, {failed} failed")
    sys.exit(bool(failed))
