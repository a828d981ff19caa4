"""The models, by name."""

from dataclasses import dataclass
from typing import NamedTuple

from ensemble.base.entries import Entry
from ensemble.base.errors import InputError
from ensemble.degrees.realisable import check_degrees
from ensemble.degrees.reference import Reference
from ensemble.grid.sites import Sites
from ensemble.kernels import IntArray
from ensemble.models.boyaci import boyaci
from ensemble.models.calibrated import calibrated, resolve_search_options
from ensemble.models.chung_lu import chung_lu
from ensemble.models.configuration import configuration
from ensemble.models.havel_hakimi import havel_hakimi
from ensemble.models.horvat_modes import horvat_modes
from ensemble.models.spatial import resolve_spatial_options, spatial
from ensemble.models.uniform import resolve_uniform_options, uniform


class ModelInput(NamedTuple):
    """What a model is asked for. Its line says which of these inputs it needs."""

    degrees: IntArray
    seed: int
    reference: Reference
    sites: Sites | None = None

    @property
    def nodes(self) -> int:
        return len(self.degrees)


@dataclass(frozen=True, kw_only=True)
class Model(Entry):
    """A way to make a `Generated` graph from an `ModelInput`, and what it guarantees of it."""

    needs: tuple[str, ...] = ("degrees", "seed")
    simple: bool | None = True
    """If false, its graphs are multigraphs. None is for a model that does not say."""
    connected: bool = True
    exact: bool = True
    """Node i has exactly degrees[i] or, on a grid, the sites have them in some order.

    Only then must a simple graph with them exist.
    """

    def check(self, order: ModelInput) -> None:
        """Raise an InputError if the model can make no such graph."""
        if self.uses_grid and order.sites is None:
            raise InputError(
                f"{self.name} needs a grid to build on; give the system one, or use build"
            )
        check_degrees(
            order.degrees, simple=bool(self.simple and self.exact), connected=self.connected
        )


MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        Model(
            "configuration", "pairs stubs at random", configuration, simple=False, connected=False
        ),
        Model("havel_hakimi", "joins the largest degrees first", havel_hakimi, connected=False),
        Model("chung_lu", "draws each link by itself", chung_lu, connected=False, exact=False),
        Model("horvat_modes", "joins the smallest degrees to the largest", horvat_modes),
        Model("boyaci", "grows a random tree, and pairs the stubs that are left", boyaci),
        Model(
            "uniform",
            "makes every simple connected graph as likely",
            uniform,
            options=("sweeps",),
            resolve_options=resolve_uniform_options,
        ),
        Model(
            "calibrated",
            "searches for a graph with given values of its metrics",
            calibrated,
            options=("targets", "tolerances", "steps"),
            resolve_options=resolve_search_options,
        ),
        Model(
            "spatial",
            "builds on the grid's sites, and favours short links, rings and power lines",
            spatial,
            needs=("degrees", "seed", "sites"),
            options=("locality", "follow", "sweeps", "targets", "tolerances", "steps"),
            resolve_options=resolve_spatial_options,
        ),
    )
}
