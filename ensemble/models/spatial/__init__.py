"""A model of the layers that a utility could have built: short links, in rings, along its lines."""

from ensemble.models.spatial.drawing import resolve_spatial_options, spatial
from ensemble.models.spatial.locality import locality_of

__all__ = ["locality_of", "resolve_spatial_options", "spatial"]
