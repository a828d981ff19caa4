import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from ensemble import Job
from ensemble.base.errors import InputError
from ensemble.degrees.laws import Law
from ensemble.degrees.reference import Reference

PAPER = Reference.paper()
SHARES = np.array(PAPER.counts) / 343


def test_the_papers_network_has_its_published_size():
    assert (PAPER.nodes, PAPER.edges, PAPER.max_degree) == (343, 357, 10)
    assert PAPER.density == pytest.approx(1.04, abs=0.005)
    assert PAPER.degrees[:4].tolist() == [10, 9, 9, 8]
    assert tuple(np.bincount(PAPER.degrees)[1:]) == PAPER.counts


def test_the_fit_agrees_with_an_independent_one():
    lognormal, power_law, zipf = (PAPER.laws[name] for name in ("lognormal", "power_law", "zipf"))
    assert PAPER.law == "lognormal"
    assert lognormal.parameters == pytest.approx({"alpha": 1.372, "beta": 2.000}, abs=5e-4)
    assert lognormal.mse == pytest.approx(2.05e-4, abs=5e-7)
    assert power_law.parameters == zipf.parameters == pytest.approx({"alpha": 1.4405}, abs=5e-5)
    assert power_law.mse == pytest.approx(1.58e-3, abs=5e-6)


def test_the_published_parameters_have_the_published_error_in_base_two():
    law = Law("lognormal", {"alpha": 1.371, "beta": 1.986}, mse=0.0)
    assert np.mean((law.probabilities(10) - SHARES) ** 2) == pytest.approx(2.06e-4, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("lognormal", {"alpha": 2.5, "beta": 3.0}), ("power_law", {"alpha": 2.2})],
)
def test_the_fit_recovers_the_law_that_made_the_counts(name, parameters):
    counts = np.rint(900_000 * Law(name, parameters, mse=0.0).probabilities(15)).astype(int)
    assert Reference.from_counts(counts).laws[name].parameters == pytest.approx(parameters, 1e-3)


def test_laws_extend_past_the_largest_degree_and_stop_short_of_it():
    lognormal, empirical = PAPER.laws["lognormal"], PAPER.laws["empirical"]
    longer = lognormal.probabilities(50)
    assert longer.min() > 0
    assert longer[:10] / longer[:10].sum() == pytest.approx(lognormal.probabilities(10))
    assert empirical.probabilities(12) == pytest.approx([*SHARES, 0, 0])
    assert empirical.probabilities(2) == pytest.approx([162 / 263, 101 / 263])


@pytest.mark.parametrize(
    "counts",
    [[6], [0, 5], [0, 0, 10], [10, 0, 0, 0, 2], [0, 3, 8, 3], [1] * 200, [5000, *[0] * 4998, 1]],
    ids=["leaves", "ring", "regular", "gaps", "no leaves", "flat", "star"],
)
def test_any_counts_are_fitted_no_worse_than_by_a_flat_law(counts):
    shares = np.array(counts) / sum(counts)
    for law in Reference.from_counts(counts).laws.values():
        error = np.mean((law.probabilities(len(counts)) - shares) ** 2)
        assert law.mse == pytest.approx(error, abs=1e-15)
        assert law.mse <= shares.var() + 1e-9
        assert law.probabilities(10_000).sum() == pytest.approx(1)


def test_trailing_zeros_and_unknown_metrics_are_dropped():
    reference = Reference.from_counts([2, 1, 0], metrics={"diameter": 2, "assortativity": None})
    assert (reference.counts, reference.metrics) == ((2, 1), {"diameter": 2.0})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"counts": []}, "at least one node"),
        ({"counts": [0, 0]}, "at least one node"),
        ({"counts": [2, -1]}, "count of degree 2 must be at least 0"),
        ({"counts": [0.5, 0.5]}, "count of degree 1 must be a whole number"),
        ({"counts": {2, 1}}, "counts must list"),
        ({"counts": 5}, "counts must list"),
        ({"counts": [10**6, 10**6]}, "at most 1,000,000"),
        ({"counts": [2], "law": "lognorm"}, 'did you mean "lognormal"'),
        ({"counts": [2], "metrics": {"diameter": np.inf}}, '"diameter" must be a finite number'),
        ({"counts": [2], "metrics": [1]}, "must map names to numbers"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Reference.from_counts(**arguments)


def test_json_and_pickle_give_back_an_equal_reference():
    stored = json.loads(json.dumps(PAPER.to_dict(), sort_keys=True, allow_nan=False))
    assert stored == PAPER.to_dict()
    assert {Reference.from_dict(stored), pickle.loads(pickle.dumps(PAPER))} == {PAPER}


def test_stored_parameters_are_not_fitted_again():
    stored = PAPER.to_dict()
    stored["laws"]["zipf"]["parameters"]["alpha"] = 3.0
    assert Reference.from_dict(stored).laws["zipf"].parameters == {"alpha": 3.0}
    assert PAPER.laws["zipf"].parameters != {"alpha": 3.0}


def test_unpickling_imports_neither_numba_nor_scipy():
    script = "import pickle, sys; pickle.load(sys.stdin.buffer); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(PAPER))
    assert not {b"numba", b"scipy"} & set(loaded.split())


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_counts_with_keys_are_read_by_degree(form):
    counts = form({4: 25, 1: 162, 2: 101})
    assert Reference.from_counts(counts).counts == (162, 101, 0, 25)
    assert Job(reference={"counts": counts}).reference.counts == (162, 101, 0, 25)
    with pytest.raises(InputError, match="keys or index"):
        Reference.from_counts(form({0: 162, 1: 101}))


@pytest.mark.parametrize("metrics", [{"clustering": 5}, {"diameter": -2}, {"nodes": 500}])
def test_impossible_values_of_a_network_are_refused(metrics):
    with pytest.raises(InputError, match=next(iter(metrics))):
        Reference.from_counts([4, 1, 2], metrics=metrics)
