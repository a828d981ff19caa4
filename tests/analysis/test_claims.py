"""A claim is wrong in at most about one study of twenty, on losses that are rare and large."""

import numpy as np
import pytest
from scipy import stats

from ensemble.analysis.claims import pairwise_differences

STUDIES = 200
MOST_WRONG = stats.binom.ppf(0.99, STUDIES, 0.05)


def study(seed, runs, copies):
    """Return each run's loss without control, and that of copies which prevent half of it."""
    rng = np.random.default_rng(seed)
    uncontrolled = rng.choice([0, 0.05, 0.9], runs, p=[0.3, 0.5, 0.2])
    return (
        rng,
        uncontrolled,
        {f"m{i}": uncontrolled * (rng.random(runs) < 0.5) for i in range(copies)},
    )


@pytest.mark.parametrize(("runs", "copies"), [(3, 7), (10, 2), (30, 7), (300, 2)])
def test_copies_of_one_model_seldom_differ(runs, copies):
    studies = (study(seed, runs, copies) for seed in range(STUDIES))
    found = (pairwise_differences(samples, gaps=gaps) for _, gaps, samples in studies)
    assert sum(any(each.is_clear for each in pairs) for pairs in found) <= MOST_WRONG


@pytest.mark.parametrize("runs", [1, 3, 30, 100, 1000])
def test_a_gap_that_matters_is_seldom_called_small(runs):
    wrong = 0
    for seed in range(STUDIES):
        rng, gaps, samples = study(seed, runs, 1)
        # Control fails in a fifth of the runs, which loses a tenth of the gap more in the mean.
        samples["worse"] = np.where(rng.random(runs) < 0.2, gaps, samples["m0"])
        wrong += pairwise_differences(samples, gaps=gaps)[0].is_small
    assert wrong <= MOST_WRONG


def test_the_runs_that_are_asked_for_settle_the_question():
    settled = 0
    for seed in range(40):
        _, gaps, samples = study(seed, 30, 2)
        [first] = pairwise_differences(samples, gaps=gaps)
        _, gaps, samples = study(seed + 40, first.runs_needed, 2)
        [second] = pairwise_differences(samples, gaps=gaps)
        assert not first.is_small
        settled += second.is_small or second.is_clear
    assert settled >= 28


def test_intervals_are_students_with_bonferronis_correction():
    a, b, c = np.random.default_rng(0).normal([[0], [1], [5]], size=(3, 20))
    b[0] = np.nan
    found = pairwise_differences({"a": a, "b": b, "c": c}, families=2)
    assert [each[:2] for each in found] == [("b", "a"), ("c", "a"), ("c", "b")]
    expected = stats.ttest_rel(b[1:], a[1:]).confidence_interval(1 - 0.05 / 6)
    assert found[0].estimate.interval == pytest.approx(expected)
    assert found[0].led_by("a").estimate.interval == pytest.approx((-expected[1], -expected[0]))
    assert found[0].share_higher == pytest.approx(np.mean(b[1:] > a[1:]))


@pytest.mark.parametrize(("runs", "clear"), [(2, False), (5, False), (6, True)])
def test_a_few_equal_differences_prove_nothing(runs, clear):
    [found] = pairwise_differences({"a": np.zeros(runs), "b": np.ones(runs)})
    assert (found.is_clear, found.is_small) == (clear, False)
    assert found.runs_needed < 10
