"""The metrics that say what failures cost. Each is a mean over scenarios."""

from ensemble.failures.attack import attack, settle_attack
from ensemble.failures.blackout import blackout, settle_blackout
from ensemble.failures.interdependence import interdependence, settle_interdependence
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
            settle=settle_attack,
        ),
        Metric(
            "interdependence",
            "Share of sites left in both layers",
            interdependence,
            needs=_ON_GRID,
            options=("share", "scenarios"),
            settle=settle_interdependence,
        ),
        Metric(
            "blackout",
            "Share of the load lost",
            blackout,
            needs=_ON_GRID,
            options=("branches", "nodes", "margin", "control", "batteries", "scenarios"),
            settle=settle_blackout,
            electrical=True,
            details=("scenarios", "perfect", "none"),
        ),
    )
}
