from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import ensemble
from ensemble import InputError, compare
from ensemble.analysis.comparison import PairedSamples
from ensemble.engine.recipe import Recipe
from ensemble.engine.rows import compute_rows
from ensemble.job.resolve import resolve


def table_of(**samples):
    frames = [pd.DataFrame({"model": m, "run": range(len(x)), "x": x}) for m, x in samples.items()]
    return pd.concat(frames).assign(system="s")


def compared(a, b):
    return compare(table_of(a=a, b=b)).iloc[0]


SAMPLERS = {
    "continuous": lambda rng, shared: shared + rng.normal(size=len(shared)),
    "discrete": lambda rng, shared: rng.poisson(np.exp(shared / 2)).astype(float),
    "rare": lambda rng, shared: (rng.random(len(shared)) < 0.05).astype(float),
}


@pytest.mark.parametrize("kind", SAMPLERS)
def test_effect_sizes_equal_scipys_and_brute_force(kind):
    rng = np.random.default_rng(1)
    shared = rng.normal(size=150)
    a, b = SAMPLERS[kind](rng, shared), SAMPLERS[kind](rng, shared + 0.3)
    row = compared(a, b)
    assert (row.pairs, row.mean_diff) == (150, pytest.approx(np.mean(a - b)))
    assert (row.ci_low, row.ci_high) == pytest.approx(stats.ttest_rel(a, b).confidence_interval())
    assert row.cliffs_delta == pytest.approx(np.sign(a[:, None] - b).mean())
    assert row.wasserstein == pytest.approx(stats.wasserstein_distance(a, b))
    assert row.ks == pytest.approx(stats.ks_2samp(a, b, method="asymp").statistic)


def smooth_statistic(a, b):
    """The statistic from its definition. Powers of the ranks span what the polynomials span."""
    ranks = stats.rankdata(np.concatenate([a, b])) / (2 * len(a)) - 0.5
    powers = ranks[:, None] ** np.arange(1, 5)
    differences = powers[: len(a)] - powers[len(a) :]
    fit = differences @ np.linalg.lstsq(differences, np.ones(len(a)), rcond=1e-9)[0]
    return round(fit.sum(), 8)


@pytest.mark.slow_except("*-9", "discrete-60")
@pytest.mark.parametrize(("kind", "pairs"), [*product(["continuous", "discrete"], [9, 60, 900])])
def test_p_value_equals_scipys_permutation_test(kind, pairs):
    rng = np.random.default_rng(pairs)
    shared = rng.normal(size=pairs)
    a, b = SAMPLERS[kind](rng, shared), SAMPLERS[kind](rng, shared + 1.5 / pairs**0.5)
    options = {"permutation_type": "samples", "alternative": "greater", "n_resamples": 1999}
    expected = stats.permutation_test((a, b), smooth_statistic, rng=0, **options).pvalue
    sampling_error = 0 if pairs == 9 else 4 * (expected * (1 - expected) / 1600) ** 0.5
    assert compared(a, b).p_value == pytest.approx(expected, abs=sampling_error + 1e-12)


def test_p_value_of_a_yes_or_no_metric_is_mcnemars():
    a, b = np.repeat([[1.0, 0, 1], [0, 1, 1]], [9, 2, 30], axis=1)
    assert compared(a, b).p_value == pytest.approx(stats.binomtest(9, 11).pvalue)


def test_one_model_under_two_names_is_flagged_at_the_nominal_rate():
    flagged = dict.fromkeys(["spectral_gap", "diameter", "edges"], 0)
    twins = [{"name": name, "model": "boyaci"} for name in "ab"]
    study, _ = resolve(ensemble.Job(models=twins, system=["ieee30"]))
    # Disjoint stretches of runs have unrelated seeds, and so are independent repeats.
    a, b = (compute_rows(Recipe.of(study, cell), range(200 * 100)).table for cell in study.runs)
    for metric, repeat in product(flagged, range(200)):
        x, y = (rows[metric][100 * repeat :][:100].to_numpy().astype(float) for rows in (a, b))
        flagged[metric] += PairedSamples.of(x, y).p_value() < 0.05
    assert 2 <= flagged["spectral_gap"] <= 18
    assert 2 <= flagged["diameter"] <= 18
    assert flagged["edges"] == 0


@pytest.mark.parametrize(("kind", "pairs"), [*product(SAMPLERS, [12, 2000])])
def test_level_holds_for_few_and_many_pairs(kind, pairs):
    rng, flagged = np.random.default_rng(2), 0
    for _ in range(200):
        shared = rng.normal(size=pairs)
        flagged += (
            PairedSamples.of(SAMPLERS[kind](rng, shared), SAMPLERS[kind](rng, shared)).p_value()
            < 0.05
        )
    assert flagged <= 18


@pytest.mark.parametrize("rounded", [False, True])
def test_planted_shift_and_planted_spread_are_found(rounded):
    a, b = np.random.default_rng(3).normal(scale=2, size=(2, 400))
    shifted, spread = b + 0.8, (b - b.mean()) * 1.6 + a.mean()
    a, shifted, spread = (np.round(x) if rounded else x for x in (a, shifted, spread))
    assert compared(a, shifted).p_value < 1e-3
    row = compared(a, spread)
    assert row.p_value < 1e-6
    assert row.ci_low < 0 < row.ci_high


def test_holm_is_over_the_pairs_of_one_system_and_metric():
    rng = np.random.default_rng(4)
    table = table_of(**{m: rng.normal(i / 4, size=80) for i, m in enumerate("abcd")})
    result = compare(table.assign(y=rng.random(len(table)))).query("metric == 'x'")
    ordered = sorted(result.p_value)
    steps = [min(1, (6 - i) * p) for i, p in enumerate(ordered)]
    expected = [max(steps[: ordered.index(p) + 1]) for p in result.p_value]
    assert result.p_adjusted.tolist() == pytest.approx(expected)


def test_where_there_is_no_answer_there_is_null_and_a_note():
    nan = np.nan
    result = compare(table_of(a=[1, 2, nan], b=[nan] * 3, c=[nan, nan, 1], d=[5, nan, nan]))
    notes = result.set_index(["model_a", "model_b"]).note
    assert notes["a", "b"] == "no values for b"
    assert notes["a", "c"] == "no run has both values"
    assert notes["a", "d"].startswith("one pair")
    assert result.p_value.isna().all()
    floats = [c for c in pa.Table.from_pandas(result).columns if c.type == pa.float64()]
    assert not any(pc.any(pc.is_nan(column)).as_py() for column in floats)


def test_rounding_is_no_finding():
    row = compared([0.1 + 0.2] * 50, [0.3] * 50)
    assert row[["mean_diff", "cliffs_delta", "ks", "p_value"]].tolist() == [0, 0, 0, 1]


def test_runs_are_paired_by_number_in_any_order(run):
    run(runs=60)
    table = ensemble.load("out")
    stored = pd.read_parquet("out/comparisons.parquet")
    assert_frame_equal(compare(table.sample(frac=1, random_state=0)), stored, check_exact=True)
    some = table[(table.model == "boyaci") | (table.run % 3 == 0)]
    assert compare(some).set_index("metric").pairs["edges"] == 20
    assert compare(table[table.model == "boyaci"]).dtypes.equals(stored.dtypes)
    with pytest.raises(InputError, match="twice"):
        compare(pd.concat([table, table]))
    with pytest.raises(InputError, match='no "run" column'):
        compare(table.drop(columns="run"))
