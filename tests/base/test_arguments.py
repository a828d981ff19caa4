import random

import numpy as np
import pytest

from ensemble.base.arguments import resolve_seed, whole_number
from ensemble.base.errors import InputError


def test_whole_number_gives_a_plain_int_and_includes_its_bounds():
    assert type(whole_number("n", np.uint8(3), 3, 3)) is int


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (0, "at least 1, not 0"),
        (2000, "at most 1,000, not 2,000"),
        (2.5, "a whole number, not 2.5"),
        (True, "a whole number, not True"),
        ("3", "a whole number, not '3'"),
        (np.zeros((40, 40)), r"a whole number, not array.{32}\.\.\.$"),
    ],
)
def test_whole_number_refuses(value, message):
    with pytest.raises(InputError, match=f"^runs must be {message}"):
        whole_number("runs", value, 1, 1000)


def test_fresh_seeds_differ_and_leave_global_state_alone():
    before = random.getstate()
    seeds = {resolve_seed(None) for _ in range(100)}
    assert len(seeds) == 100
    assert max(seeds) < 2**53
    assert random.getstate() == before


@pytest.mark.parametrize("seed", [-1, 2**63, 1.0, np.random.default_rng(0)])
def test_bad_seeds_are_refused(seed):
    with pytest.raises(InputError, match="seed must be"):
        resolve_seed(seed)
