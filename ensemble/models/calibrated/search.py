"""Check the options, start from a random graph, meet the local targets, and then all of them."""

import logging
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ensemble.base.arguments import real_number, shown, whole_number
from ensemble.base.errors import InputError, unknown
from ensemble.degrees.reference import Reference
from ensemble.kernels import Edges, IntArray
from ensemble.kernels.random import RandomState, next_bits, seeded
from ensemble.metrics.metric_table import FITTED_METRICS, METRICS, PAPER_METRICS
from ensemble.models.boyaci import boyaci
from ensemble.models.calibrated.annealing import anneal
from ensemble.models.calibrated.bounds import ScreenedTargets, screen_targets
from ensemble.models.calibrated.targets import Target, as_targets
from ensemble.models.calibrated.tracking import LOCAL, TRACKED_METRICS
from ensemble.models.generated import Generated
from ensemble.models.geometry import SiteGeometry

log = logging.getLogger(__name__)

_MAX_STEPS = 10**12
_WEAK_POINT_COST = 0.7  # so each neck or dead end that a switch adds halves its chance


def calibrated(degrees: IntArray, seed: int, **settings: Any) -> Generated:
    """Search for a simple connected graph with exactly these degrees that meets the targets."""
    rng = seeded(seed)
    return rewire_to_targets(
        degrees, boyaci(degrees, int(next_bits(rng)) >> 1).edges, rng, None, **settings
    )


def rewire_to_targets(
    degrees: IntArray,
    edges: Edges,
    rng: RandomState,
    geometry: SiteGeometry | None,
    *,
    targets: Mapping[str, float] | None = None,
    tolerances: Mapping[str, float] | None = None,
    steps: int | None = None,
) -> Generated:
    """Switch a graph's edges until it meets the targets. On sites, long links resist."""
    if not targets:
        return Generated(edges)
    sought, impossible = _screened(degrees.tobytes(), *as_targets(targets, tolerances or {}))
    if not sought:
        return Generated(edges, on_target=not impossible)

    steps = default_steps(degrees) if steps is None else steps
    local = [target for target in sought if target.tracked_metric in LOCAL]
    any_global = len(local) < len(sought)
    # Weak points are counted over the whole graph, which would make a local search quadratic.
    weak_point_cost = _WEAK_POINT_COST if any_global else 0.0
    if local and any_global:
        edges, _, taken = anneal(degrees, edges, local, weak_point_cost, steps // 2, rng, geometry)
        steps -= taken
    edges, values, _ = anneal(degrees, edges, sought, weak_point_cost, steps, rng, geometry)
    met = all(
        target.met_by(float(values[TRACKED_METRICS.index(target.tracked_metric)]))
        for target in sought
    )
    return Generated(edges, on_target=met and not impossible)


@lru_cache(1)
def _screened(degrees: bytes, *targets: Target) -> ScreenedTargets:
    """Screen once for all the runs of a system that has fixed degrees."""
    return screen_targets(np.frombuffer(degrees, np.int64).copy(), list(targets))


def default_steps(degrees: IntArray) -> int:
    """Return the number of proposals after which a search gives up."""
    return 200_000 + 50 * (int(degrees.sum()) // 2)


def resolve_search_options(
    degrees: IntArray,
    reference: Reference,
    *,
    targets: object = None,
    tolerances: object = None,
    steps: object = None,
) -> dict[str, Any]:
    """Return `targets`, `tolerances` and `steps` in full, and warn of targets that cannot be met.

    >>> degrees = np.array([3, 2, 2, 2, 1] * 20)
    >>> resolve_search_options(degrees, Reference.paper(), steps=1000)["targets"]
    {'clustering': 0.05, 'assortativity': -0.22}
    """
    given = _defaults(degrees, reference) if targets is None else _table("targets", targets)
    values = {metric: _value(metric, value) for metric, value in given.items()}
    margins = {
        metric: _tolerance(metric, tolerance, values)
        for metric, tolerance in _table(
            "tolerances", {} if tolerances is None else tolerances
        ).items()
    }
    steps = whole_number("steps", default_steps(degrees) if steps is None else steps, 0, _MAX_STEPS)

    if targets is None and not values:
        log.warning(
            "calibrated has no targets, so its graphs are merely random: "
            "give it some, or give the reference's metrics."
        )
    checked = as_targets(values, margins)
    for target, reason in screen_targets(degrees, checked).impossible.items():
        log.warning("On %s nodes, %s cannot be met: %s.", f"{len(degrees):,}", target, reason)
    margins = {target.metric: target.tolerance for target in checked}
    return {"targets": values, "tolerances": {key: margins[key] for key in values}, "steps": steps}


def missed(settings: Mapping[str, Any], measured: Mapping[str, float | None]) -> list[str]:
    """Name the targets that a graph does not meet. A metric that is absent counts as missed.

    >>> settings = {"targets": {"diameter": 9, "bridges": 4}, "tolerances": {"diameter": 1}}
    >>> missed(settings, {"diameter": 8, "bridges": 5})
    ['bridges']
    """
    targets = as_targets(settings["targets"], settings["tolerances"])
    return [target.metric for target in targets if not target.met_by(measured.get(target.metric))]


def _defaults(degrees: IntArray, reference: Reference) -> dict[str, float]:
    """Take the paper's five metrics from the reference, as far as they apply to these degrees."""
    own = np.array_equal(np.bincount(degrees), (0, *reference.counts))
    return {
        metric: reference.metrics[metric]
        for metric in PAPER_METRICS
        if metric in reference.metrics and (own or METRICS[metric].size_free)
    }


def _table(option: str, given: object) -> Mapping[str, object]:
    if not isinstance(given, Mapping):
        raise InputError(f"{option} must map metrics to numbers, not be {shown(given)}")
    for metric in given:
        if metric not in FITTED_METRICS:
            raise InputError(f"{option}: {unknown('metric', metric, FITTED_METRICS)}")
    return given


def _value(metric: str, given: object) -> float:
    kind, name = FITTED_METRICS[metric].kind, f'the target for "{metric}"'
    if kind is bool and isinstance(given, bool | np.bool_):
        return int(given)
    value = real_number(name, given, *FITTED_METRICS[metric].bounds)
    if kind is not float and not value.is_integer():
        raise InputError(f"{name} must be a whole number, not {value}")
    return value if kind is float else int(value)


def _tolerance(metric: str, given: object, targets: Mapping[str, float]) -> float:
    if metric not in targets:
        listed = f"the targets are {', '.join(targets)}" if targets else "there are none"
        raise InputError(f'"{metric}" has a tolerance but is not a target; {listed}')
    return real_number(f'the tolerance for "{metric}"', given, 0, math.inf)
