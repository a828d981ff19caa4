import pytest

from benchmarks.chaos.faults import survive, undisturbed


@pytest.fixture(scope="module")
def expected(tmp_path_factory, client):
    return undisturbed(tmp_path_factory.mktemp("calm"), client)


@pytest.mark.parametrize("fault", ["ctrl_c", "kill_client", "kill_scheduler"])
def test_rerun_gives_the_undisturbed_table(fault, expected, tmp_path):
    finished, _ = survive(fault, 0, tmp_path, expected)
    assert finished > 0
