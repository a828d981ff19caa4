import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import psutil
import pytest

from ensemble.analysis.study import analyse
from ensemble.engine.processes import ProcessPool, interrupts_deferred
from ensemble.reporting.figures import report_figures
from ensemble.reporting.page import _render
from support.processes import is_alive, wait_for


@pytest.fixture
def pool(monkeypatch):
    monkeypatch.setattr("ensemble.engine.processes.MOST_PROCESSES", 1)
    monkeypatch.setattr("ensemble.engine.processes.cpu_count", lambda: 2)
    with ProcessPool("os") as pool:
        yield pool
    assert not [child for child in psutil.Process().children() if "LokyProcess" in command(child)]


def command(process):
    return " ".join(process.cmdline()) if is_alive(process) else ""


class Delay:
    """Keeps the client busy until a process of the pool has begun the last task."""

    def __init__(self, pool):
        self.pool = pool

    def __call__(self):
        self.pool.start()
        wait_for(lambda: not self.pool._waiting)

    def __reduce__(self):
        return partial, (time.sleep, 0)


@pytest.mark.slow
def test_a_process_of_the_pool_draws_the_same_files_as_the_client(pool, run):
    run()
    analysis = analyse("out")
    tasks = [partial(_render, each, analysis, True) for each in report_figures(analysis)][1:3]
    _, process, *printed = pool.run([Delay(pool), os.getpid, *tasks])
    assert process != os.getpid()
    assert printed == [task() for task in tasks]


def test_a_tasks_error_is_raised_by_the_client(pool):
    with pytest.raises(FileNotFoundError, match="absent"):
        pool.run([Delay(pool), Path("absent").read_text])


def test_the_client_does_what_cannot_be_sent(pool):
    pool.start()
    assert pool.run([lambda: 1, lambda: 2]) == [1, 2]


UNGUARDED = """
import os, time
from ensemble.engine import processes
print("script", flush=True)
processes.cpu_count = lambda: 2

def report():
    while not pool._handed_out:
        time.sleep(0.01)
    print(pool._handed_out[1].result(), flush=True)
    time.sleep(100)

with processes.ProcessPool("os") as pool:
    pool.start()
    pool.run([processes.partial(eval, "__import__('__main__').report()"), os.getpid])
"""


@pytest.mark.slow
def test_the_pool_does_not_run_the_users_script_again_and_dies_with_its_parent():
    Path("script.py").write_text(UNGUARDED)
    with subprocess.Popen([sys.executable, "script.py"], stdout=subprocess.PIPE, text=True) as run:
        try:
            assert run.stdout.readline() == "script\n"
            process = psutil.Process(int(run.stdout.readline()))
        finally:
            run.kill()
    wait_for(lambda: not is_alive(process), 20)


def test_interrupt_arrives_only_after_the_block():
    steps = []

    def start():
        with interrupts_deferred():
            signal.raise_signal(signal.SIGTERM)
            steps.append("started")

    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            start()
    finally:
        signal.signal(signal.SIGTERM, usual)
    assert steps == ["started"]
