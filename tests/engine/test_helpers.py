import os
import time
from functools import partial
from pathlib import Path

import psutil
import pytest

from ensemble.analysis.study import analyse
from ensemble.engine.helpers import Helpers
from ensemble.reporting.figures import report_figures
from ensemble.reporting.page import _render
from support.processes import wait_for


@pytest.fixture
def helpers(monkeypatch):
    monkeypatch.setattr("ensemble.engine.helpers.CPU_COUNT", 2)
    with Helpers("os") as helpers:
        yield helpers
    assert not any(psutil.pid_exists(process.pid) for process in helpers._processes)


class Delay:
    """Keeps the client busy until a helper has begun the last task."""

    def __init__(self, helpers):
        self.helpers = helpers

    def __call__(self):
        self.helpers.start()
        wait_for(lambda: not self.helpers._waiting)

    def __reduce__(self):
        return partial, (time.sleep, 0)


@pytest.mark.slow
def test_a_helper_draws_the_same_files_as_the_client(helpers, run):
    run()
    tasks = [partial(_render, each, False) for each in report_figures(analyse("out"))][1:3]
    _, process, *printed = helpers.run([Delay(helpers), os.getpid, *tasks])
    assert process != os.getpid()
    assert printed == [task() for task in tasks]


def test_a_tasks_error_is_raised_by_the_client(helpers):
    with pytest.raises(FileNotFoundError, match="absent"):
        helpers.run([Delay(helpers), Path("absent").read_text])


def test_the_client_does_what_cannot_be_sent(helpers):
    helpers.start()
    assert helpers.run([lambda: 1, lambda: 2]) == [1, 2]
