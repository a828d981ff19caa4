"""From a run's number to its seeds and its graph. Stored rows depend on all of this."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ensemble.degrees.reference import Reference
from ensemble.degrees.sampling import DegreeSampler
from ensemble.grid.sites import Sites, sites_from_json
from ensemble.job.study import Cell, Study, System
from ensemble.job.variants import Variant
from ensemble.kernels import Edges, IntArray, kernel
from ensemble.kernels.random import mix
from ensemble.metrics.metric_table import Metric, MetricInput, Output
from ensemble.models.generated import Generated
from ensemble.models.model_table import Model, ModelInput


def run_seeds(key: tuple[int | str, ...], runs: IntArray) -> IntArray:
    """Give each run a seed of its own under `key`. It is below 2^53, so a float can hold it."""
    digest = hashlib.blake2b(json.dumps(key).encode(), digest_size=8).digest()
    return _mix_runs(int.from_bytes(digest, "little", signed=True), runs)


@kernel
def _mix_runs(key: int, runs: IntArray) -> IntArray:
    seeds = np.empty(len(runs), np.int64)
    for i in range(len(runs)):
        seeds[i] = mix(np.uint64(key) + mix(np.uint64(runs[i]))) >> np.uint64(11)
    return seeds


@kernel
def graph_hashes(nodes: int, edges: Edges, offsets: IntArray) -> IntArray:
    """Hash each graph's labelled edges. A sum ignores their order, and counts repeats."""
    hashes = np.empty(len(offsets) - 1, np.int64)
    for graph in range(len(hashes)):
        total = mix(np.uint64(nodes))
        for edge in range(offsets[graph], offsets[graph + 1]):
            u, v = edges[edge, 0], edges[edge, 1]
            total += mix(mix(np.uint64((min(u, v) + 1 << 32) + max(u, v))))
        hashes[graph] = np.int64(total)
    return hashes


def stacked_edges(graphs: Sequence[Generated]) -> tuple[Edges, IntArray]:
    """Return all edges in one array, and the offset at which each graph's begin."""
    offsets = np.cumsum([0, *(len(graph.edges) for graph in graphs)], dtype=np.int64)
    return np.concatenate([graph.edges for graph in graphs]), offsets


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

    def shared_seeds(self, runs: IntArray) -> IntArray:
        """Return each run's seed for the metrics, so that every model meets the same failures."""
        return run_seeds(("failures", self.seed, self.cell.system), runs)

    def inputs(self, runs: IntArray) -> list[ModelInput]:
        pairs = zip(self.degrees(runs), self.seeds(runs).tolist(), strict=True)
        return [ModelInput(degrees, seed, self.reference, self.sites) for degrees, seed in pairs]

    def generate(self, inputs: ModelInput) -> Generated:
        made: Generated = self.model_entry.run(inputs, self.settings)
        return made

    def measure_extras(self, inputs: MetricInput) -> dict[str, Any]:
        """Return the value of each column that the extra metrics add, or None."""
        row: dict[str, Any] = {}
        for name, entry, columns in self._metrics:
            found = entry.measure(inputs, self.metric_settings[name])
            row |= {column: found.get(output.name) for column, output in columns.items()}
        return row

    @cached_property
    def outputs(self) -> dict[str, Output]:
        return {n: o for extra in self.extras.values() for n, o in extra.columns.items()}

    @cached_property
    def sites(self) -> Sites | None:
        return None if self.grid is None else sites_from_json(self.grid)

    @cached_property
    def model_entry(self) -> Model:
        entry: Model = self.model.entry()
        return entry

    @cached_property
    def _metrics(self) -> list[tuple[str, Metric, dict[str, Output]]]:
        return [(name, extra.entry(), extra.columns) for name, extra in self.extras.items()]

    @cached_property
    def _sampler(self) -> DegreeSampler:
        system = self.system
        return DegreeSampler(system.nodes, system.edges, system.max_degree, self.reference)
