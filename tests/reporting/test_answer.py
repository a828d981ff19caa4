"""The first screen says what the rows can carry, and no more."""

import re

import numpy as np
import pytest
from scipy import stats

import ensemble
from ensemble.analysis.study import analyse
from ensemble.base.wording import number, percent
from ensemble.job.resolve import resolve
from ensemble.models.model_table import MODELS as MODEL_TABLE
from ensemble.reporting.answer import answer
from ensemble.reporting.figures import answer_figure, report_figures
from ensemble.reporting.style import model_colours, off_scale

MODELS = ["boyaci", "uniform", "horvat_modes"]


def said(folder="out"):
    sentences = answer(analyse(folder)).sentences
    assert 0 < len(sentences) <= 5
    assert all(sentence.endswith(".") and ". " not in sentence for sentence in sentences)
    return " ".join(sentences)


@pytest.mark.slow
def test_two_metrics_rank_nobody_and_a_nearby_size_is_a_guide(run, cli):
    run(models=MODELS, system=["ieee118", "ieee300"])
    analysis, table = analyse("out"), ensemble.load("out", system="ieee300")
    assert [system.ranking for system in analysis.systems] == [None, None]
    assert [system.nearby.get("diameter") for system in analysis.systems] == [None, 28]
    longest = number(table[table.model == "horvat_modes"].diameter.mean())
    assert f"and {longest} with horvat_modes; the real network has 28 at 343 nodes" in said()
    assert said().startswith("No model is ranked")
    output = cli("compare", "out")[1]
    assert re.search(r"real, at 343 nodes +28 +11.5", output)
    assert "distance" not in output

    figure = answer_figure(analysis)
    diameter = figure.axes[0]
    assert [line.get_xdata()[0] for line in diameter.lines] == [28]
    assert "real network at 343 nodes, as a guide" in [
        t.get_text() for t in figure.legends[0].texts
    ]
    median = table[table.model == "horvat_modes"].diameter.median()
    assert diameter.get_xlim()[1] < 45 < median
    assert f"{number(median)} →" in [text.get_text() for text in diameter.texts]


@pytest.mark.parametrize("known", [2, 3])
def test_three_metrics_are_enough_to_rank(run, known):
    metrics = dict([("clustering", 0.04), ("diameter", 8), ("avg_path", 3.5)][:known])
    run(reference={"counts": [14, 8, 3, 3, 1, 1], "metrics": metrics}, system=["reference"])
    assert said().startswith("Use boyaci" if known == 3 else "No model is ranked")


def test_compare_keeps_its_pairs_behind_a_flag(run, cli):
    run(models=MODELS, system=["reference"], runs=40)
    short, long = cli("compare", "out")[1], cli("compare", "out", "--pairs")[1]
    assert "- Use uniform, the closest" in short
    assert not re.search(r"boyaci +uniform", short)
    assert re.search(r"boyaci +uniform", long)


def test_a_grid_study_leads_with_its_layers(run):
    system = {"name": "g", "grid": "ieee30"}
    run(
        models=["havel_hakimi", "spatial"],
        system=[system],
        extra_metrics=["max_hops", "wire_ratio"],
    )
    means = ensemble.load("out").groupby("model").wire_ratio.mean()
    assert f"real fibre along power lines; {(means - 1.3).abs().idxmin()} is nearest" in said()
    assert all(number(mean) in said() for mean in means)


def test_a_sweep_is_drawn_and_told_as_its_rows_have_it(run):
    mixed = {"name": "m", "model": "calibrated", "targets": {"assortativity": {"sweep": [0, -0.4]}}}
    hubs = {"name": "hubs", "metric": "attack", "order": "degree", "share": {"sweep": [0.2, 0.1]}}
    run(models=[mixed, "boyaci"], extra_metrics=[hubs], runs=20)
    table, analysis = ensemble.load("out").set_index("model"), analyse("out")
    low, high = "m[assortativity=-0.4]", "m[assortativity=0]"
    sentences = said()
    column = re.search(r"With assortativity.*?(hubs\[share=[\d.]+])", sentences)[1]
    ends = [table.loc[model, column].to_numpy(float) for model in (low, high)]
    assert f"from {percent(ends[0].mean())} at -0.4 to {percent(ends[1].mean())} at 0" in sentences
    assert "Each scenario takes out 10 to 20% of the nodes by highest degree." in sentences
    # Three pairs of models in each of two columns share the 5%.
    interval = stats.ttest_rel(ends[1], ends[0]).confidence_interval(1 - 0.05 / 6)
    assert analysis.systems[0].difference(column, high, low).estimate.ends == pytest.approx(
        interval
    )

    [ax] = answer_figure(analysis).axes
    for model, line in zip([high, low, "boyaci"], ax.lines, strict=True):
        means = table.loc[model, ["hubs[share=0.1]", "hubs[share=0.2]"]].mean()
        assert line.get_xydata().T.tolist() == [[0.1, 0.2], pytest.approx(means.tolist())]

    [wanted] = [f for f in report_figures(analysis) if f.name == "sweep_assortativity_ieee30"]
    [ax] = [ax for ax in wanted.draw(analysis).axes if ax.get_title() == "Average path"]
    paths = [table.loc[model].avg_path.to_numpy(float) for model in (low, high, "boyaci")]
    assert list(ax.lines[0].get_ydata()) == pytest.approx([each.mean() for each in paths[:2]])
    assert list(ax.lines[1].get_ydata()) == pytest.approx([paths[2].mean()] * 2)
    bars = np.array(ax.collections[0].get_segments())
    assert bars[0, :, 1] == pytest.approx(stats.ttest_1samp(paths[0], 0).confidence_interval())
    assert ax.get_ylim()[0] < bars[..., 1].min() < bars[..., 1].max() < ax.get_ylim()[1]


def test_a_target_that_is_not_met_comes_first(run):
    targets = {"clustering": {"sweep": [0.05, 0.9]}}
    run(models=[{"name": "m", "model": "calibrated", "targets": targets, "steps": 2000}], runs=3)
    assert said().startswith("Take care: m[clustering=0.9] met its targets in only 0% of runs.")


def test_one_far_model_is_left_off_but_not_one_that_squashes_nobody():
    near = {"a": (1, 2), "b": (1.5, 2.5), "c": (2, 3), "d": (1, 3)}
    assert off_scale(near | {"far": (-30, -29)}, []) == {"far": -1}
    assert off_scale(near | {"low": (-30, -29), "high": (40, 41)}, []) == {"low": -1, "high": 1}
    assert off_scale(near | {"apart": (7, 8)}, []) == {}
    assert off_scale(near | {"far": (25, 26)}, [], logarithmic=True) == {}
    assert off_scale({"a": (0, 0), "b": (0, 0), "c": (5, 9)}, []) == {}


def test_any_number_of_models_have_colours_of_their_own(monkeypatch):
    for index in range(10):
        monkeypatch.setitem(MODEL_TABLE, f"new{index}", MODEL_TABLE["boyaci"])
    copies = [{"name": f"copy{index}", "model": "boyaci"} for index in range(30)]
    models = ["boyaci", "new0", "new9", *copies]
    colours = model_colours(resolve(ensemble.Job(models=models, system=["ieee30"]))[0])
    assert len(set(colours.values())) == len(models)
    assert colours["boyaci"] == "#0072B2"
