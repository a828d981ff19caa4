"""A model that searches for a graph with given values of its metrics."""

from ensemble.models.calibrated.search import (
    calibrated,
    missed,
    resolve_search_options,
    rewire_to_targets,
)

__all__ = ["calibrated", "missed", "resolve_search_options", "rewire_to_targets"]
