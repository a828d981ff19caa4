"""What the report and `risk` say of blackouts, held against the rows."""

import re

import networkx as nx
import numpy as np
import pytest
from matplotlib.text import Text
from scipy import stats

import ensemble
from ensemble.analysis.study import analyse
from ensemble.base.wording import percent
from ensemble.reporting import style
from ensemble.reporting.figures import report_figures

STORM = {"name": "storm", "metric": "blackout", "branches": 5, "nodes": 8, "margin": 0.1}
GRID = {"name": "ieee", "grid": "ieee30", "centers": [6]}


@pytest.fixture
def study(run):
    """Run a job with a blackout metric, and return its first screen's text."""

    def study(options=None, **keys):
        metric = STORM | {"scenarios": 4} | (options or {})
        job = {"system": [GRID], "models": ["backbone", "spatial"], "extra_metrics": [metric]}
        return " ".join(run(**job | keys).summary.attrs["answer"])

    return study


def figure(name):
    analysis = analyse("out")
    return next(each for each in report_figures(analysis) if each.name == name).draw(analysis)


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def test_the_figure_and_the_sentences_have_the_rows_numbers(study):
    said, table = study(runs=20), ensemble.load("out")
    means, pairs, tail = figure("cost_storm_ieee").axes
    losses = table.pivot(index="run", columns="model", values="storm").astype(float)
    low, high = losses.mean().sort_values().index
    baselines = [np.concatenate(table[f"storm_{kind}"]) for kind in ("perfect", "none")]
    expected = sorted([*losses.mean(), *np.mean(baselines, axis=1)])
    assert means.collections[1].get_offsets()[:, 0].tolist() == pytest.approx(expected)
    assert all(percent(mean) in said for mean in expected)
    assert "under the instant rules" in said
    interval = stats.ttest_rel(losses[high], losses[low]).confidence_interval()
    assert pairs.collections[0].get_segments()[0][:, 0] == pytest.approx(interval)
    samples = [
        np.concatenate(table[table.model == m].storm_scenarios.to_list()) for m in (low, high)
    ]
    for line, sample in zip(tail.lines, samples + baselines, strict=True):
        assert line.get_ydata() == pytest.approx([np.mean(sample > x) for x in line.get_xdata()])
        assert len(line.get_xdata()) > 10


@pytest.mark.parametrize("runs", [1, 3])
def test_a_few_runs_are_called_too_few(study, runs):
    said = study(runs=runs)
    assert int(re.match(r"Too few runs.*?about ([\d,]+) would do", said)[1].replace(",", "")) >= 30
    assert "will do" not in said


@pytest.mark.slow
def test_models_that_cannot_differ_agree_once_there_are_enough_runs(study):
    assert "so any of them will do" in study({"control": "perfect"}, runs=150)


def test_it_says_first_if_control_has_nothing_to_save(study):
    assert study({"margin": 100}, runs=30).startswith("Control hardly matters")


def test_a_layer_that_reaches_nothing_differs_and_is_placed_among_the_models(study):
    own = nx.empty_graph(range(1, 29))
    own.add_edge("room", 6)
    said = study(models=["backbone", {"name": "ours", "layer": own}], runs=30)
    losses = ensemble.load("out").pivot(index="run", columns="model", values="storm")
    higher = (np.sign((losses.ours - losses.backbone).astype(float).round(9)).mean() + 1) / 2
    assert f"higher than with {higher:.0%} of the models' layers" in said
    assert "is clearly above backbone" in said
    assert "depends on the model" not in said
    drawn = figure("layer_ieee_ours")
    marks = {each.get_label(): len(each.get_offsets()) for each in drawn.axes[0].collections}
    assert (marks["site"], marks["other node"], marks["site without a node"]) == (28, 1, 2)


def test_a_sweep_compares_all_models_between_the_baselines(study):
    said, table = study({"branches": {"sweep": [1, 6]}}, runs=3), ensemble.load("out")
    assert all(percent(mean) in said for mean in table.groupby("model")["storm[branches=6]"].mean())
    assert "1 to 6 branches at random and 8 cyber nodes" in said
    [ax] = (drawn := figure("answer")).axes
    assert {"perfect control", "no control"} < set(texts(drawn))
    none = [np.mean(table[f"storm[branches={count}]_none"].to_list()) for count in (1, 6)]
    assert list(ax.lines[-1].get_ydata()) == pytest.approx(none)
    assert min(np.min(bars.get_segments(), axis=(0, 1))[1] for bars in ax.collections) == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "ratings 10% above the base flows, each scenario takes out 5 branches at random and"),
        ({"nodes": [6, 9]}, "cyber nodes 6 and 9 (so the control center at 6 fails)."),
        ({"nodes": [9], "branches": [[1, 2]]}, "takes out branch 1–2 and cyber node 9."),
        (
            {"nodes": 0, "branches": 0, "margin": None},
            "own ratings, each scenario takes out nothing",
        ),
        ({"order": "degree", "links": 2}, "by highest degree (but no center) and 2 cyber links"),
        (
            {"rules": "timed", "reaction": 30},
            "timed rules, with ratings 10% above the base flows and",
        ),
        ({"rules": {"sweep": ["instant", "timed"]}}, "Under the instant or timed rules"),
        ({"secure": True, "batteries": [3, 4]}, "any one outage) and batteries at 2 sites"),
        (
            {"radius": 2, "at": 4},
            "50% of the lines and links in a storm of radius 2 branch lengths",
        ),
    ],
)
def test_the_first_screen_says_what_was_asked(study, options, words):
    assert words in study(options, runs=1, models=["backbone"])


def test_risk_is_the_mean_of_the_scenarios_at_each_site(study):
    study({"by_site": True}, runs=4)
    risk, grid = ensemble.risk("out"), ensemble.read_grid("ieee30")
    assert " ".join(risk) == "system model metric bus lost ci_low ci_high out_of_reach"
    assert risk.attrs["rules"] == {"storm": "instant"}
    own = risk[risk.model == "backbone"].set_index("bus")
    lost, cut = np.zeros((2, 4, 4, 30))
    for run, scenario in np.ndindex(4, 4):
        layer = ensemble.replay("out", system="ieee", model="backbone", run=run, placed=True)
        found = ensemble.blackout(layer, grid, branches=5, nodes=8, margin=0.1, scenario=scenario)
        lost[run, scenario] = [found.lost_at.get(bus, 0) for bus in own.index]
        cut[run, scenario] = own.index.isin(found.out_of_reach)
    assert own.lost.tolist() == pytest.approx(lost.mean(axis=(0, 1)), abs=1e-6)
    assert own.out_of_reach.tolist() == pytest.approx(cut.mean(axis=(0, 1)))
    worst = own.lost.argmax()
    low, high = stats.ttest_1samp(lost.mean(axis=1)[:, worst], 0).confidence_interval()
    assert (own.ci_low.iloc[worst], own.ci_high.iloc[worst]) == pytest.approx((max(low, 0), high))

    drawn = figure("risk_storm_ieee")
    [ax] = [ax for ax in drawn.axes if ax.get_title().startswith("backbone")]
    areas = ax.collections[1].get_sizes()
    assert areas / areas[0] == pytest.approx(sorted(own.lost / own.lost.max(), reverse=True))
    assert "ieee, storm: expected loss by site, instant rules" in texts(drawn)


def test_risk_of_one_run_has_no_interval_and_needs_by_site(study):
    study(runs=1, out="plain")
    with pytest.raises(ensemble.InputError, match="by_site = true"):
        ensemble.risk("plain")
    study({"by_site": True, "branches": 0}, runs=1, system=[GRID, "ieee118"], models=["boyaci"])
    risk = ensemble.risk("out")
    assert (len(risk), risk.lost.sum(), risk.ci_low.count()) == (30, 0, 0)
    assert figure("risk_storm_ieee")._repr_png_()


@pytest.mark.slow
def test_hardening_is_drawn_from_the_plain_metric_with_paired_intervals(study):
    plain = STORM | {"scenarios": 10}
    mended = plain | {"name": "mended", "harden": {"links": {"sweep": [4, 1]}}}
    other = plain | {"name": "other", "nodes": 2}
    said = study(extra_metrics=[other, mended, plain], models=["backbone"], runs=10)
    losses = ensemble.load("out")[["storm", "mended[links=1]", "mended[links=4]"]].astype(float)
    before, _, after = losses.mean()
    assert f"links = 4 takes the share of the load lost (mended) from {percent(before)}" in said
    assert f"to {percent(after)} with backbone" in said
    [ax] = figure("hardening_mended_ieee").axes
    curve, perfect, none = ax.lines
    assert curve.get_xydata().T.tolist() == [[0, 1, 4], pytest.approx(losses.mean().tolist())]
    assert perfect.get_ydata()[0] < after < before < none.get_ydata()[0]
    change = stats.ttest_rel(losses.iloc[:, 2], losses.storm).confidence_interval(1 - 0.05 / 2)
    assert ax.collections[0].get_segments()[2][:, 1] == pytest.approx(before + np.array(change))


@pytest.mark.slow
def test_names_in_any_script_give_telling_files_and_no_boxes(study, caplog, monkeypatch):
    monkeypatch.setattr(style, "_font_with", lambda c: "DejaVu Sans" if c < "\u3000" else None)
    study(system=[GRID | {"name": name} for name in ("東京", "大阪", "Київ")], runs=1)
    names = {each.name for each in report_figures(analyse("out"))}
    assert {"layer_東京_spatial", "layer_大阪_spatial", "layer_Київ_spatial"} < names
    assert "No installed font has all of 東京 and 大阪" in caplog.text
    assert {"[6771][4EAC]", "[5927][962A]", "Київ"} < set(texts(figure("storm")))
