"""Run every benchmark, or those named, each in a process that is set up as a worker is."""

import os
import subprocess
import sys
from pathlib import Path

AS_WORKER = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS", "RAYON")}
AS_WORKER["MALLOC_TRIM_THRESHOLD_"] = "65536"  # as Dask's nanny sets it
START = """
from ensemble.kernels.memory import memory_kept
from benchmarks.speed.bench_{name} import main
with memory_kept():
    main()
"""

if __name__ == "__main__":
    known = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
    for name in sys.argv[1:] or known:
        if name not in known:
            sys.exit(f"unknown benchmark {name}; choose from {', '.join(known)}")
        print(f"\n## {name}\n", flush=True)
        command = [sys.executable, "-c", START.format(name=name)]
        if subprocess.run(command, env=os.environ | AS_WORKER).returncode:
            sys.exit(f"benchmark {name} failed")
