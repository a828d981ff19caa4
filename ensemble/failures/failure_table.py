"""The metrics that say what failures cost. Each is a mean over scenarios."""

from functools import partial

from ensemble.failures.blackout import OPTION_NAMES
from ensemble.failures.hardening import hardened_blackout, resolve_hardened_options
from ensemble.failures.percolation import (
    attack,
    interdependence,
    resolve_attack_options,
    resolve_interdependence_options,
)
from ensemble.metrics.metric_table import Metric, Output

_failure_metric = partial(
    Metric, needs=("layer", "seed"), grid="required", seeded=True, failure_cost=True
)

FAILURE_METRICS = {
    metric.name: metric
    for metric in (
        _failure_metric(
            "attack",
            "Share of nodes left by an attack",
            attack,
            needs=("nodes", "edges", "layer", "seed"),
            options=("order", "share", "scenarios"),
            resolve_options=resolve_attack_options,
            grid="optional",
        ),
        _failure_metric(
            "interdependence",
            "Share of sites left in both layers",
            interdependence,
            options=("share", "scenarios"),
            resolve_options=resolve_interdependence_options,
        ),
        _failure_metric(
            "blackout",
            "Share of the load lost",
            hardened_blackout,
            options=(*OPTION_NAMES, "harden"),
            resolve_options=resolve_hardened_options,
            electrical=True,
            outputs=(
                Output("scenarios", "as built", per="scenario"),
                Output("perfect", "perfect control", per="scenario", baseline=True),
                Output("none", "no control", per="scenario", baseline=True),
                Output("lost", "mean MW lost", per="site", option="by_site"),
                Output("out_of_reach", "share out of reach", per="site", option="by_site"),
            ),
        ),
    )
}
