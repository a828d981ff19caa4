"""Start from a random graph, meet the local targets, and then all of them."""

from collections.abc import Mapping
from typing import Any

from ensemble.kernels import Edges, IntArray
from ensemble.kernels.random import RandomState, next_bits, seeded
from ensemble.models.boyaci import boyaci
from ensemble.models.calibrated.annealing import anneal
from ensemble.models.calibrated.gauges import GAUGES, LOCAL
from ensemble.models.calibrated.screening import screen
from ensemble.models.calibrated.settings import default_steps
from ensemble.models.calibrated.targets import as_targets
from ensemble.models.generated import Generated
from ensemble.models.terrain import Terrain

_CAUTION = 0.7  # so each neck or dead end that a switch adds halves its chance


def calibrated(degrees: IntArray, seed: int, **settings: Any) -> Generated:
    """Search for a simple connected graph with exactly these degrees that meets the targets."""
    rng = seeded(seed)
    return steer(degrees, boyaci(degrees, int(next_bits(rng)) >> 1).edges, rng, None, **settings)


def steer(
    degrees: IntArray,
    edges: Edges,
    rng: RandomState,
    terrain: Terrain | None,
    *,
    targets: Mapping[str, float] | None = None,
    tolerances: Mapping[str, float] | None = None,
    steps: int | None = None,
) -> Generated:
    """Switch a graph's edges until it meets the targets. On a terrain, long links resist."""
    if not targets:
        return Generated(edges)
    sought, impossible = screen(degrees, as_targets(targets, tolerances or {}))
    if not sought:
        return Generated(edges, on_target=not impossible)

    steps = default_steps(degrees) if steps is None else steps
    local = [target for target in sought if target.gauge in LOCAL]
    surveyed = len(local) < len(sought)
    # Frailty is counted over the whole graph, which would make a purely local search quadratic.
    caution = _CAUTION if surveyed else 0.0
    if local and surveyed:
        edges, _, taken = anneal(degrees, edges, local, caution, steps // 2, rng, terrain)
        steps -= taken
    edges, values, _ = anneal(degrees, edges, sought, caution, steps, rng, terrain)
    met = all(target.met_by(float(values[GAUGES.index(target.gauge)])) for target in sought)
    return Generated(edges, on_target=met and not impossible)
