import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ensemble.grid.assignment import TRIAL_SIZE, assign, auction_prices, shortlist_layouts

SIZE = TRIAL_SIZE + 50
BUSES = {
    "scattered": lambda rng: rng.random((SIZE, 2)),
    "in five places": lambda rng: rng.random((5, 2))[rng.integers(5, size=SIZE)],
    "in one place": lambda rng: np.ones((SIZE, 2)),
    "on a line": lambda rng: rng.random((SIZE, 1)) * [1, 2],
    "one far off": lambda rng: np.vstack([rng.random((SIZE - 1, 2)), [1e9, 0]]),
}


@pytest.mark.slow_except("scattered-*")
@pytest.mark.parametrize("points", BUSES)
@pytest.mark.parametrize("buses", BUSES)
def test_prices_leave_the_optimum_as_it_is(points, buses):
    rng = np.random.default_rng(1)
    points, buses = BUSES[points](rng), BUSES[buses](rng)
    chosen, cost = assign(points, buses), cdist(points, buses)
    assert sorted(chosen) == list(range(SIZE))
    least = cost[linear_sum_assignment(cost)].sum()
    assert cost[range(SIZE), chosen].sum() == pytest.approx(least, rel=1e-13)


def test_prices_give_a_tight_lower_bound():
    cost = cdist(*np.random.default_rng(2).random((2, 200, 2)))
    prices = auction_prices(cost)
    bound = (cost + prices).min(axis=1).sum() - prices.sum()
    assert bound == pytest.approx(cost[linear_sum_assignment(cost)].sum(), rel=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_the_best_layout_and_its_twin_stay_in_the_running_and_most_others_do_not(seed):
    rng = np.random.default_rng(seed)
    buses, layouts = rng.integers(0, 9, (40, 2)).astype(float), [*rng.uniform(0, 9, (12, 40, 2))]
    costs = [cdist(layout, buses) for layout in layouts]
    best = int(np.argmin([cost[linear_sum_assignment(cost)].sum() for cost in costs]))
    running = shortlist_layouts([*layouts, layouts[best][::-1]], buses)
    assert {best, 12} <= set(running)
    assert len(running) < 4
