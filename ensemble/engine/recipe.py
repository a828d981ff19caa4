"""From a run's number to its graph."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ensemble.degrees.reference import Reference
from ensemble.degrees.sampling import DegreeSampler
from ensemble.engine.seeds import run_seeds
from ensemble.grid.sites import Sites
from ensemble.grid.stored import unpacked
from ensemble.job.study import Cell, Study, System
from ensemble.job.variants import Variant
from ensemble.kernels import IntArray
from ensemble.metrics.specimen import Specimen
from ensemble.models.built import Built
from ensemble.models.model_table import Order


@dataclass(frozen=True)
class Recipe:
    """All that the rows of one cell depend on."""

    cell: Cell
    seed: int
    resample_degrees: bool
    reference: Reference
    system: System
    model: Variant
    settings: Mapping[str, Any]
    extras: Mapping[str, Variant]
    metric_settings: Mapping[str, Mapping[str, Any]]
    grid: str | None
    """As JSON, and only if the rows depend on it."""

    @classmethod
    def of(cls, study: Study, cell: Cell) -> Self:
        return cls(
            cell,
            study.seed,
            study.resample_degrees,
            study.reference,
            study.systems[cell.system],
            study.models[cell.model],
            study.settings[cell],
            study.extra_metrics,
            study.metric_settings[cell.system],
            study.packed_grids.get(cell.system) if study.uses_grid(cell) else None,
        )

    @property
    def variants(self) -> list[Variant]:
        return [self.model, *self.extras.values()]

    @property
    def shared(self) -> list[object]:
        """What may be large, and is the same for many batches."""
        return [self.grid, self.system, self.reference, *(v.plugin for v in self.variants)]

    def degrees(self, runs: IntArray) -> IntArray:
        """Return one sequence for each run. The model has no say, so comparisons are paired."""
        if self.system.degrees is not None:
            return np.tile(np.array(self.system.degrees, np.int64), (len(runs), 1))
        draws = runs if self.resample_degrees else np.zeros_like(runs)
        return self._sampler.draw(run_seeds(("degrees", self.seed, self.cell.system), draws))

    def seeds(self, runs: IntArray) -> IntArray:
        """Return the model's seed for each run."""
        return run_seeds(("model", self.seed, *self.cell), runs)

    def failure_seeds(self, runs: IntArray) -> IntArray:
        """Return the seed of each run's failures, which are the same for every model."""
        return run_seeds(("failures", self.seed, self.cell.system), runs)

    def build(self, degrees: IntArray, seed: int) -> Built:
        order = Order(degrees, seed, self.reference, self._sites)
        built: Built = self._model.run(order, self.settings)
        return built

    def specimen(self, built: Built, seed: int, failure_seed: int = 0) -> Specimen:
        multigraph, layout_seed = (
            self._model.simple is False,
            None if self.model.uses_grid else seed,
        )
        return Specimen(
            self.system.nodes, built.edges, multigraph, self._sites, layout_seed, failure_seed
        )

    def measure_extras(self, specimen: Specimen) -> list[Any]:
        """Return each extra metric's value, followed by its details."""
        found = [line.column(specimen, self.metric_settings[name]) for name, line in self._metrics]
        return [cell for value, details in found for cell in (value, *details)]

    @cached_property
    def _sites(self) -> Sites | None:
        return None if self.grid is None else unpacked(self.grid)

    @cached_property
    def _model(self) -> Any:
        return self.model.line()

    @cached_property
    def _metrics(self) -> list[tuple[str, Any]]:
        return [(name, extra.line()) for name, extra in self.extras.items()]

    @cached_property
    def _sampler(self) -> DegreeSampler:
        system = self.system
        return DegreeSampler(system.nodes, system.edges, system.max_degree, self.reference)
