"""The models, by name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import networkx as nx

from ensemble.base.entries import Entry
from ensemble.base.errors import InputError
from ensemble.degrees.realisable import check_degrees
from ensemble.degrees.reference import Reference
from ensemble.grid.sites import Sites
from ensemble.kernels import IntArray
from ensemble.metrics.layer import as_layer
from ensemble.metrics.metric_table import MetricInput
from ensemble.models.backbone import backbone, resolve_backbone_options
from ensemble.models.baselines import chung_lu, configuration, havel_hakimi, horvat_modes
from ensemble.models.boyaci import boyaci
from ensemble.models.calibrated import calibrated, resolve_search_options
from ensemble.models.generated import Generated
from ensemble.models.spatial import resolve_spatial_options, spatial
from ensemble.models.uniform import resolve_uniform_options, uniform


class ModelInput(NamedTuple):
    """What a model is asked for. Its entry says which of these it needs."""

    degrees: IntArray
    seed: int
    reference: Reference
    sites: Sites | None = None

    @property
    def nodes(self) -> int:
        return len(self.degrees)

    @property
    def edges(self) -> int:
        return int(self.degrees.sum()) // 2


@dataclass(frozen=True, kw_only=True)
class Model(Entry):
    """A way to make a `Generated` graph from a `ModelInput`, and what it guarantees of it."""

    needs: tuple[str, ...] = ("degrees", "seed")
    simple: bool | None = True
    """If false, its graphs are multigraphs. None is for a model that does not say."""
    connected: bool = True
    exact: bool = True
    """Node i has exactly degrees[i] or, on a grid, the sites have them in some order.

    Only then must a simple graph with them exist.
    """

    on_sites: bool = False
    """It builds on the grid, so that node i is site i. Other models' graphs are matched to it."""
    uses_centers: bool = False
    """Its graphs depend on the system's control centers."""
    is_layer: bool = False
    """It is a user's own layer, the same in every run, and takes no notice of the degrees."""
    steered: bool = False
    """It has the setting `targets`: the values of metrics that it searches for."""

    def check(self, inputs: ModelInput) -> None:
        """Raise an InputError if the model can make no such graph."""
        if self.on_sites and inputs.sites is None:
            raise InputError(
                f"{self.name} needs a grid to build on; give the system one, or use build"
            )
        simple = bool(self.simple and self.exact)
        check_degrees(inputs.degrees, simple=simple, connected=self.connected)

    def targets(self, settings: Mapping[str, Any]) -> dict[str, float]:
        return dict(settings.get("targets", {})) if self.steered else {}

    def metric_input(self, inputs: ModelInput, made: Generated, run_seed: int = 0) -> MetricInput:
        if made.layer is not None:
            nodes, layer = int(made.layer.present.sum()), made.layer if inputs.sites else None
            return MetricInput(nodes, made.edges, False, inputs.sites, layer, run_seed)
        placement = None if self.on_sites else inputs.seed
        multigraph = self.simple is False
        return MetricInput(inputs.nodes, made.edges, multigraph, inputs.sites, placement, run_seed)

    def graph(self, inputs: ModelInput, made: Generated) -> nx.Graph:
        """Return what it made as a user gets it: on the sites, if the inputs have any."""
        graph = self.metric_input(inputs, made).graph
        graph.graph.update(model=self.name, seed=inputs.seed)
        graph.graph.update(fallback=made.fallback, on_target=made.on_target)
        if inputs.sites is None:
            return graph
        if made.layer is None:
            return as_layer(graph, inputs.sites, placed=self.on_sites)
        layer = made.layer.to_graph()
        layer.graph |= graph.graph
        return layer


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
            steered=True,
        ),
        Model(
            "spatial",
            "builds on the grid's sites, and favours short links, rings and power lines",
            spatial,
            needs=("degrees", "seed", "sites"),
            options=("locality", "follow", "sweeps", "targets", "tolerances", "steps"),
            resolve_options=resolve_spatial_options,
            on_sites=True,
            steered=True,
        ),
        Model(
            "backbone",
            "builds on the grid's sites as fibre is built: a cheap tree, and then rings",
            backbone,
            needs=("edges", "seed", "sites"),
            options=("leaves", "follow"),
            resolve_options=resolve_backbone_options,
            exact=False,
            on_sites=True,
            uses_centers=True,
        ),
    )
}
