import numpy as np

from ensemble.kernels.memory import full, new_pool


def test_arrays_never_overlap_even_when_the_pool_runs_out():
    rng, pool = np.random.default_rng(1), new_pool(5)
    types = [np.int32, np.int64, np.float64]
    asked = [(int(rng.integers(40)), value, types[value % 3]) for value in range(100)]
    arrays = [full(pool, *request) for request in asked]
    for array, request in zip(arrays, asked, strict=True):
        np.testing.assert_array_equal(array, np.full(*request), strict=True)
    assert {np.shares_memory(array, pool) for array in arrays if len(array)} == {True, False}
