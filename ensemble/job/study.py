"""A job with nothing left open: all that a row depends on, in a form that JSON can hold."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

from ensemble.degrees.reference import Reference
from ensemble.grid.sites import Sites, sites_from_json
from ensemble.job.sweeps import SweepPoint
from ensemble.job.variants import Variant
from ensemble.metrics.metric_table import Output, metric_for


class Cell(NamedTuple):
    """The names of one system and one model."""

    system: str
    model: str

    def __str__(self) -> str:
        return f'system "{self.system}", model "{self.model}"'


@dataclass(frozen=True)
class System:
    """The size of a system's graphs, and their degrees if these are given rather than drawn."""

    nodes: int
    edges: int
    max_degree: int
    degrees: list[int] | None = None


@dataclass(frozen=True)
class Goal:
    """A system stops once these models' means are known to within `margins`, or at `most` runs."""

    margins: dict[str, float]
    most: int
    models: list[str]

    def checkpoints(self) -> list[int]:
        """Return the numbers of runs after which that is checked: ten to a decade, from 100.

        >>> Goal({}, 450, []).checkpoints()
        [100, 125, 160, 200, 250, 320, 400, 450]
        """
        steps = (100, 125, 160, 200, 250, 320, 400, 500, 630, 800)
        counts = (step * 10**power for power in range(len(str(self.most))) for step in steps)
        return [*(count for count in counts if count < self.most), self.most]


@dataclass(frozen=True)
class Study:
    """Systems and models by name, and the number of runs wanted for each pair of them."""

    seed: int
    resample_degrees: bool
    reference: Reference
    systems: dict[str, System]
    models: dict[str, Variant]
    runs: dict[Cell, int]
    """Under a goal, these are only the runs up to its first check."""
    settings: dict[Cell, dict[str, Any]]
    """A model's options with their defaults, which may depend on the system."""
    extra_metrics: dict[str, Variant]
    metric_settings: dict[str, dict[str, dict[str, Any]]]
    """The same of the extra metrics, by system and then by metric."""
    grids: dict[str, dict[str, Any]]
    """The content of each grid, by the name of its system."""
    system_points: dict[str, SweepPoint] = field(default_factory=dict)
    goals: dict[str, Goal] = field(default_factory=dict)
    """Of those systems that stop when they are precise enough."""

    @cached_property
    def points(self) -> dict[str, dict[str, SweepPoint]]:
        """The swept entries by name, for "system", "model" and "metric"."""
        variants = {"model": self.models, "metric": self.extra_metrics}
        return {"system": self.system_points} | {
            kind: {name: each.point for name, each in entries.items() if each.point}
            for kind, entries in variants.items()
        }

    @property
    def has_sweeps(self) -> bool:
        return any(self.points.values())

    @cached_property
    def packed_grids(self) -> dict[str, str]:
        """The same as JSON, which is quick to send to a worker, and for it to know again."""
        return {system: json.dumps(grid) for system, grid in self.grids.items()}

    def sites(self, system: str) -> Sites | None:
        return sites_from_json(self.packed_grids[system]) if system in self.grids else None

    def uses_grid(self, cell: Cell) -> bool:
        """Tell whether a cell's rows depend on its system's grid, or on there being none."""
        measured = any(metric.declared.uses_grid for metric in self.extra_metrics.values())
        return measured or self.models[cell.model].declared.on_sites

    def label(self, column: str) -> str:
        return (self.extra_metrics.get(column) or metric_for(column)).label

    def metric(self, column: str) -> Any:
        """Return a column's entry, whatever the job has named it."""
        extra = self.extra_metrics.get(column)
        return extra.declared if extra else metric_for(column)

    @cached_property
    def outputs(self) -> dict[str, Output]:
        """The columns that the extra metrics add."""
        return {n: o for extra in self.extra_metrics.values() for n, o in extra.columns.items()}

    def targets(self, cell: Cell) -> dict[str, float]:
        """Return the values that a cell's graphs were steered to."""
        return dict(self.models[cell.model].declared.targets(self.settings.get(cell, {})))

    def to_dict(self) -> dict[str, Any]:
        return {
            "seed": self.seed,
            "resample_degrees": self.resample_degrees,
            "reference": self.reference.to_dict(),
            "systems": {name: asdict(system) for name, system in self.systems.items()},
            "models": {name: variant.to_dict() for name, variant in self.models.items()},
            "cells": [
                {**cell._asdict(), "runs": runs, "settings": self.settings[cell]}
                for cell, runs in self.runs.items()
            ],
            "extra_metrics": {name: each.to_dict() for name, each in self.extra_metrics.items()},
            "metric_settings": self.metric_settings,
            "grids": self.grids,
            "system_points": {name: asdict(point) for name, point in self.system_points.items()},
            "goals": {name: asdict(goal) for name, goal in self.goals.items()},
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        cells = {Cell(keys["system"], keys["model"]): keys for keys in stored["cells"]}
        return cls(
            seed=stored["seed"],
            resample_degrees=stored["resample_degrees"],
            reference=Reference.from_dict(stored["reference"]),
            systems={name: System(**keys) for name, keys in stored["systems"].items()},
            models={n: Variant.from_dict("model", n, keys) for n, keys in stored["models"].items()},
            runs={cell: keys["runs"] for cell, keys in cells.items()},
            settings={cell: keys["settings"] for cell, keys in cells.items()},
            extra_metrics={
                n: Variant.from_dict("metric", n, keys)
                for n, keys in stored["extra_metrics"].items()
            },
            metric_settings=stored["metric_settings"],
            grids=stored["grids"],
            system_points={
                n: SweepPoint(**keys) for n, keys in stored.get("system_points", {}).items()
            },
            goals={name: Goal(**keys) for name, keys in stored.get("goals", {}).items()},
        )
