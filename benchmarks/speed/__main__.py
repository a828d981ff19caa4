"""Run every benchmark, or those named, each in a process of its own with one BLAS thread."""

import os
import subprocess
import sys
from pathlib import Path

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS", "RAYON")}

if __name__ == "__main__":
    known = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
    for name in sys.argv[1:] or known:
        if name not in known:
            sys.exit(f"unknown benchmark {name}; choose from {', '.join(known)}")
        print(f"\n## {name}\n", flush=True)
        command = [sys.executable, "-m", f"benchmarks.speed.bench_{name}"]
        if subprocess.run(command, env=os.environ | ONE_THREAD).returncode:
            sys.exit(f"benchmark {name} failed")
