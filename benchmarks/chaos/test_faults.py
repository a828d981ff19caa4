import pytest

from benchmarks.chaos.plays import survive, undisturbed

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def expected(tmp_path_factory, client):
    return undisturbed("paper", tmp_path_factory.mktemp("calm"), client)


@pytest.mark.parametrize("fault", ["ctrl_c", "kill_client", "kill_scheduler"])
def test_rerun_gives_the_undisturbed_table(fault, expected, tmp_path):
    assert survive("paper", [fault], 0, tmp_path, expected) == [fault]
