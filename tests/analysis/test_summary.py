import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import ensemble
from ensemble import Reference, summarize


def summary_of(reference=None, **columns):
    table = pd.DataFrame({"system": "s", "model": "m", **columns})
    return summarize(table, reference).set_index("metric")


def test_statistics_equal_scipys():
    values = np.random.default_rng(0).poisson(27, 200)
    row = summary_of(Reference.paper(), nodes=343, diameter=values).loc["diameter"]
    interval = stats.ttest_1samp(values, 0).confidence_interval()
    assert (row.ci_low, row.ci_high) == pytest.approx(interval)
    assert (row["mean"], row["std"]) == pytest.approx((values.mean(), stats.tstd(values)))
    assert (row.q05, row.q75) == pytest.approx(stats.scoreatpercentile(values, [5, 75]))
    assert row.reference_percentile == pytest.approx(stats.percentileofscore(values, 28, "mean"))


def test_interval_of_a_share_is_never_empty_or_out_of_range():
    row = summary_of(connected=[True] * 100).loc["connected"]
    # Oracle: with no failure in n trials, Wilson's lower bound is n / (n + z²).
    assert (row["mean"], row.ci_low, row.ci_high) == pytest.approx((1, 100 / 103.8415, 1), 1e-5)


def test_size_bound_reference_values_apply_only_at_the_references_size():
    columns = {"diameter": [7], "spectral_gap": [0.1], "clustering": [0.0]}
    small = summary_of(Reference.paper(), nodes=30, **columns).reference
    same = summary_of(Reference.paper(), nodes=343, **columns).reference
    assert small.dropna().to_dict() == {"clustering": 0.05}
    assert same[list(columns)].tolist() == [28, 0.00116, 0.05]
    assert summary_of(nodes=343, **columns).reference.isna().all()


def test_too_few_values_give_null():
    summary = summary_of(one=[4.0, np.nan], none=[np.nan, np.nan])
    assert summary.loc["one", ["count", "missing", "mean"]].tolist() == [1, 1, 4]
    assert summary.loc["one", "std"] is summary.loc["none", "mean"] is pd.NA


def test_stored_summary_is_that_of_the_rows_in_any_order(run):
    run(system=["ieee30", "reference"])
    shuffled = ensemble.load("out").sample(frac=1, random_state=0)
    expected = summarize(shuffled, Reference.paper())
    assert_frame_equal(pd.read_parquet("out/summary.parquet"), expected, check_exact=True)
    assert summarize(shuffled[:0]).dtypes.equals(expected.dtypes)


@pytest.mark.parametrize(
    "reshape",
    [
        lambda table: table.reset_index(),
        lambda table: table.set_index(["system", "model", "run"]),
        lambda table: table.set_index(["system", "model", "run"], drop=False),
        lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
        lambda table: pd.read_csv(io.StringIO(table.to_csv())),
    ],
)
def test_reshaped_table_gives_the_same_statistics(run, reshape):
    run(models=["boyaci", "calibrated"])
    table = ensemble.load("out")
    for analyse in (summarize, ensemble.compare):
        assert_frame_equal(analyse(reshape(table)), analyse(table))


@pytest.mark.parametrize("index", [[], ["run"], ["system", "model", "run"]])
def test_a_run_with_several_rows_gets_no_interval_and_no_test(index, caplog):
    table = pd.DataFrame({"system": "s", "model": "m", "run": [0, 1], "each": [[1, 2], [3, 4]]})
    table = table.set_index(index) if index else table
    with pytest.raises(ensemble.InputError, match=r"repeats its keys \(system s, model m, run 0"):
        ensemble.compare(table.explode("each"))
    [row] = summarize(table.assign(value=[1, 5]).explode("each")).itertuples()
    assert (row.mean, pd.isna(row.ci_low), pd.isna(row.ci_high)) == (3, True, True)
    assert "repeats its keys (system s, model m, run 0" in caplog.text


def test_studies_with_other_seeds_can_be_pooled():
    assert summary_of(run=[0, 0], seed=[5, 6], value=[1, 3]).loc["value", "count"] == 2


@pytest.mark.parametrize("name", ["index", "level_0", "self", "mean"])
def test_a_metric_may_have_a_name_that_pandas_uses(run, cli, name):
    swept = {"name": name, "metric": "attack", "share": {"sweep": [0.1, 0.2]}}
    run("swept", extra_metrics=[swept], runs=2)
    assert len(ensemble.load("swept", settings=True)[name][0]) == 2
    stored = run(extra_metrics=[{"name": name, "metric": "max_betweenness"}], runs=3).summary
    table = ensemble.load("out")
    for summary in stored, summarize(table):
        means = summary[summary.metric == name]["mean"].tolist()
        assert means == pytest.approx(table.groupby("model")[name].mean().tolist())
    assert name in set(ensemble.compare(table).metric)
    assert name in cli("compare", "out")[1]
