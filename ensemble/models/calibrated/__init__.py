"""A model that searches for a graph with given values of its metrics."""

from ensemble.models.calibrated.search import calibrated, steer
from ensemble.models.calibrated.settings import missed, resolve_search_options

__all__ = ["calibrated", "missed", "resolve_search_options", "steer"]
