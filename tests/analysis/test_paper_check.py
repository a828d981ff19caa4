import pytest
from scipy.stats import percentileofscore

import ensemble
from ensemble.analysis.study import analyse


def checked_rows():
    systems = analyse("out").systems
    return {row.cell.model: row for system in systems for row in system.paper_rows}


def test_each_number_is_placed_at_its_printed_precision(run):
    run(
        runs=400,
        models=["boyaci", "horvat_modes"],
        system=[{"name": "s", "nodes": 118, "edges": 130}],
    )
    rows, ours = checked_rows(), ensemble.load("out").query("model == 'boyaci'")
    placed = {number.metric: number.percentile for number in rows["boyaci"].numbers}
    for metric, printed, digits in [
        ("diameter", 13, 0),
        ("avg_path", 5.64, 2),
        ("density", 1.102, 3),
    ]:
        rounded = ours[metric].to_numpy(float).round(digits)
        assert placed[metric] == pytest.approx(percentileofscore(rounded, printed, "mean"))
    assert rows["boyaci"].reproduced
    assert "diameter" in [number.metric for number in rows["horvat_modes"].outliers]


@pytest.mark.parametrize("keys", [{"runs": 20}, {"runs": 100, "resample_degrees": False}])
def test_little_evidence_gives_no_verdict(run, keys):
    run(**keys)
    assert checked_rows()["boyaci"].reproduced is None


@pytest.mark.parametrize(
    "keys",
    [
        {"system": [{"name": "ieee30", "edges": 36}]},
        {"reference": {"law": "zipf"}},
        {"reference": {"counts": [9, 5, 3, 1]}, "system": [{"name": "ieee30", "edges": 35}]},
    ],
)
def test_another_study_is_not_held_against_the_paper(run, keys):
    run(**keys)
    assert checked_rows() == {}
