import random

import pytest

from ensemble.engine.plan import Plan
from ensemble.engine.progress import Progress, ProgressEstimate
from ensemble.job.study import Cell
from ensemble.store.parts import Part

CHEAP, DEAR = Cell("small", "m"), Cell("large", "m")


@pytest.mark.parametrize("seed", range(30))
def test_each_missing_run_is_done_exactly_once(seed):
    rng = random.Random(seed)
    cuts = sorted(rng.sample(range(400), 8))
    stored = [range(start, stop) for start, stop in zip(cuts[::2], cuts[1::2], strict=True)]
    plan = Plan({CHEAP: 300, DEAR: 50}, [Part(CHEAP, runs, 0) for runs in stored])
    done, in_flight = {CHEAP: [], DEAR: []}, []
    while in_flight := in_flight + list(filter(None, [plan.take(2.0), plan.take(2.0)])):
        batch = in_flight.pop(rng.randrange(len(in_flight)))
        count = rng.randint(1, len(batch.runs))
        plan.finish(batch, count, rng.uniform(0.1, 4))
        done[batch.cell] += batch.runs[:count]
    assert sorted(done[CHEAP]) == sorted(set(range(300)).difference(*stored))
    assert sorted(done[DEAR]) == list(range(50))
    assert plan.left == {CHEAP: 0, DEAR: 0}


def test_batches_are_sized_by_measured_cost():
    plan = Plan({CHEAP: 10**9, DEAR: 10**9}, [])
    cheap, dear = plan.take(2.0), plan.take(2.0)
    plan.finish(cheap, 10_000, seconds=1.0)
    plan.finish(dear, 10, seconds=1.0)
    assert [len(plan.take(2.0).runs), len(plan.take(2.0).runs)] == [20_000, 20]


def test_a_plan_grows_by_what_is_not_stored():
    plan = Plan({CHEAP: 10}, [Part(CHEAP, range(5, 15), 0), Part(CHEAP, range(18, 40), 0)])
    plan.extend(CHEAP, 20)
    plan.extend(CHEAP, 12)
    assert [plan.take(2.0).runs, plan.take(2.0).runs, plan.take(2.0)] == [
        range(5),
        range(15, 18),
        None,
    ]
    assert plan.left == {CHEAP: 8}


def test_progress_is_weighed_by_cost_and_waits_until_each_is_known():
    plan = Plan({CHEAP: 9600, DEAR: 400}, [])
    estimate, cheap, dear = ProgressEstimate(plan), plan.take(2.0), plan.take(2.0)
    plan.finish(cheap, 9600, 1.0)
    estimate.record(9600, 1.0, now=1.0, threads=2)
    assert estimate.at(1.0, 2, 1, {}) == Progress(9600, 10_000, 1.0, None, None)
    plan.finish(dear, 10, 1.0)
    estimate.record(10, 1.0, now=1.0, threads=2)
    early, later = estimate.at(1.0, 2, 2, {}), estimate.at(2.5, 2, 2, {})
    assert (early.seconds_left, early.share) == pytest.approx((39 / 2, 2 / 41))
    assert (later.seconds_left, later.share) == pytest.approx((18, 5 / 41))
    assert estimate.at(2.5, 2, 2, {DEAR: 100}).seconds_left == pytest.approx(23)
