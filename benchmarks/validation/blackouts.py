"""Hold 1,000 drawn blackouts under each set of rules against their plain versions."""

import numpy as np

from benchmarks.measuring import print_table
from support.blackouts import compare_timed_with_plain, compare_with_plain
from support.power_cases import CASES


def instant(name, scenarios=250):
    worst, endings = compare_with_plain(name, scenarios)
    if worst > 1e-6:
        raise SystemExit(f"{name}: load_lost differs from the plain version's by {worst:g}")
    tripped, shed = map(sum, zip(*endings, strict=True))
    return [name, scenarios, tripped, shed, f"{worst:.1e}"]


def timed(name, scenarios=250):
    rows = [
        (bool(result.tripped), result.shed > 0, result.tripped == list(tripped), error)
        for result, error, tripped in compare_timed_with_plain(name, scenarios)
    ]
    if (worst := np.max(rows, axis=0)[3]) > 1e-4:
        raise SystemExit(f"{name}: a bus's loss differs from the plain version's by {worst:g} MW")
    return [name, scenarios, *np.sum(rows, axis=0)[:3].astype(int), f"{worst:.1e}"]


if __name__ == "__main__":
    header = ["Case", "Scenarios", "With trips", "With shedding"]
    print("## Blackouts under the instant rules\n")
    print_table([*header, "Largest difference"], map(instant, CASES))
    print("## Blackouts under the timed rules\n")
    print_table([*header, "Same trips", "Largest difference at a bus, MW"], map(timed, CASES))
