"""The bounds of what the package accepts."""

MAX_NODES = 1_000_000
MAX_EDGES = 10_000_000
MAX_RUNS = 1_000_000_000
MAX_SEED = 2**63 - 1
MAX_FILE_BYTES = 256 * 2**20
MAX_MATCHED_BUSES = 20_000  # the assignment holds 8 bytes for each node and bus
MAX_SWEPT = 100  # entries for one in the job; every two models are compared
MAX_SWEPT_CELLS = 1_000  # pairs of a system and a model, in a job that has a sweep
