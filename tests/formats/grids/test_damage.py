"""Damaged input gives a sound grid or a one-line InputError, and nothing else."""

import random
from contextlib import suppress

import numpy as np
import pytest

from ensemble.base.errors import InputError
from tests.formats.grids.cases import (
    BRANCH_TABLE,
    BUS_TABLE,
    FILES,
    PAIRS,
    pairs,
    read,
    read_folder,
)
from tests.formats.grids.test_connections import JOINED
from tests.helpers import FUZZ, capped

TABLES = {"bus.csv": BUS_TABLE, "branch.csv": BRANCH_TABLE}
DAMAGED = FILES | TABLES | JOINED
DEBRIS = [*"\n\t ,;:'\"()[]{}%#/\\=-.0Qé²", "...", "nan", "1e999", "9" * 5000, "null", "[]", "{}"]


def damage(text, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(text) + 1)
        end = start + rng.choice([0, 1, 1, 4, 30])
        elsewhere = rng.randrange(len(text) + 1)
        patch = rng.choice(["", rng.choice(DEBRIS), text[elsewhere : elsewhere + 20]])
        text = text[:start] + patch + text[end:]
    return text


def outcome(name, text):
    try:
        return read_folder(TABLES | {name: text}) if name in TABLES else read(name, text)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(("name", "text"), DAMAGED.items(), ids=list(DAMAGED))
def test_random_damage(name, text):
    rng = random.Random(name)
    for _ in range(250 * FUZZ):
        with capped():
            result = outcome(name, damage(text, rng))
        if isinstance(result, str):
            assert result.startswith(("case.", "grid"))
            assert "\n" not in result
            assert len(result) < 300
        else:
            assert len(set(result.buses)) == len(result.buses) == len(result.coordinates) > 0
            assert all(0 <= a < b < len(result.buses) for a, b in result.branches)
            assert not np.isinf(result.coordinates).any()


@pytest.mark.parametrize("name", FILES)
def test_a_truncated_file_never_loses_a_branch_in_silence(name, caplog):
    for end in range(len(FILES[name])):
        caplog.clear()
        with suppress(InputError):
            grid = read(name, FILES[name][:end])
            assert pairs(grid) == PAIRS or "cut short" in caplog.text


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("unit", [" ", "(", "'", '"', "%{\n", "<SUBDATA ", "function ", ".", "a,"])
def test_long_runs_do_not_stall_a_pattern(name, unit):
    assert isinstance(outcome(name, unit * 20_000), str)
