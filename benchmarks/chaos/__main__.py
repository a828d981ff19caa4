"""Play 30 faults, or as many as the first argument says, from the seed that the second gives."""

import random
import subprocess
import sys
import traceback
from collections import Counter
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import ensemble
from benchmarks.chaos.faults import FAULTS, OF_EXPORTS, small_disk
from benchmarks.chaos.plays import STUDIES, survive, survive_export, undisturbed
from benchmarks.measuring import print_table

KINDS = [*STUDIES, "export"]


def possible_faults(folder):
    try:
        with small_disk(folder):
            return FAULTS
    except (OSError, subprocess.CalledProcessError):
        print("No file system can be mounted here, so full_disk is left out.")
        return [fault for fault in FAULTS if fault != "full_disk"]


def main(calm, wanted=30, first_seed=0):
    possible, expected, survived, failed = possible_faults(calm), {}, Counter(), 0
    for study in STUDIES:
        (calm / study).mkdir()
        expected[study] = undisturbed(study, calm / study)
    ensemble.export(calm / "paper/out", calm / "edges.parquet")
    for seed in count(first_seed):
        if survived.total() + failed >= wanted:
            break
        kind, rng = KINDS[seed % len(KINDS)], random.Random(f"faults {seed}")
        choices = [fault for fault in possible if kind != "export" or fault in OF_EXPORTS]
        faults = [choices[seed // len(KINDS) % len(choices)], rng.choice(choices)]
        print(f"seed {seed:3}  {kind:10} {', then '.join(faults):52}", end="", flush=True)
        with TemporaryDirectory() as folder:
            try:
                if kind == "export":
                    edges = calm / "edges.parquet"
                    struck = survive_export(calm / "paper/out", faults, seed, folder, edges)
                else:
                    struck = survive(kind, faults, seed, folder, expected[kind])
                survived.update((fault, kind) for fault in struck)
                print(f"{len(struck)} in time; the rerun is equal")
            except Exception:
                failed += 1
                print(f"FAILED\n{traceback.format_exc()}")
    print_table(["Fault", *KINDS], ([f, *(survived[f, kind] for kind in KINDS)] for f in possible))
    print(f"{survived.total()} faults survived, {failed} plays failed")
    return bool(failed)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch), *map(int, sys.argv[1:])))
