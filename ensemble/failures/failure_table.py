"""The metrics that say what failures cost. Each is a mean over scenarios."""

from ensemble.failures.attack import attack, resolve_attack_options
from ensemble.failures.blackout import blackout, resolve_blackout_options
from ensemble.failures.interdependence import interdependence, resolve_interdependence_options
from ensemble.metrics.metric_table import Metric

_ON_GRID = ("sites", "links", "centers", "seed")

FAILURE_METRICS = {
    metric.name: metric
    for metric in (
        Metric(
            "attack",
            "Share of nodes left by an attack",
            attack,
            needs=("nodes", "links", "centers", "seed"),
            options=("order", "share", "scenarios"),
            resolve_options=resolve_attack_options,
        ),
        Metric(
            "interdependence",
            "Share of sites left in both layers",
            interdependence,
            needs=_ON_GRID,
            options=("share", "scenarios"),
            resolve_options=resolve_interdependence_options,
        ),
        Metric(
            "blackout",
            "Share of the load lost",
            blackout,
            needs=_ON_GRID,
            options=("branches", "nodes", "margin", "control", "batteries", "scenarios"),
            resolve_options=resolve_blackout_options,
            electrical=True,
            details=("scenarios", "perfect", "none"),
        ),
    )
}
