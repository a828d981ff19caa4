"""A model of the layers that a utility could have built: short links, in rings, along its lines."""

from ensemble.models.spatial.drawing import settle_spatial, spatial
from ensemble.models.spatial.locality import locality_of

__all__ = ["locality_of", "settle_spatial", "spatial"]
