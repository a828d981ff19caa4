"""Hold 1,000 drawn blackouts against the plain version of the tests, which take only 200."""

from benchmarks.measuring import print_table
from support.blackouts import compare_with_plain
from support.power_cases import CASES


def row(name, scenarios=250):
    worst, endings = compare_with_plain(name, scenarios)
    if worst > 1e-6:
        raise SystemExit(f"{name}: load_lost differs from the plain version's by {worst:g}")
    tripped, shed = map(sum, zip(*endings, strict=True))
    return [name, str(scenarios), str(tripped), str(shed), f"{worst:.1e}"]


if __name__ == "__main__":
    print("## Blackouts\n")
    print_table(
        ["Case", "Scenarios", "With trips", "With shedding", "Largest difference"], map(row, CASES)
    )
