"""A job with nothing left open: all that a row depends on, in a form that JSON can hold."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Self

from ensemble.degrees.reference import Reference
from ensemble.grid.buses import Grid, grid_from_dict
from ensemble.job.variants import Variant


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
class Study:
    """Systems and models by name, and the number of runs wanted for each pair of them."""

    seed: int
    resample_degrees: bool
    reference: Reference
    systems: dict[str, System]
    models: dict[str, Variant]
    runs: dict[Cell, int]
    settings: dict[Cell, dict[str, Any]]
    """A model's options with their defaults, which may depend on the system."""
    extra_metrics: dict[str, Variant]
    metric_settings: dict[str, dict[str, dict[str, Any]]]
    """The same of the extra metrics, by system and then by metric."""
    grids: dict[str, dict[str, Any]]
    """The content of each grid, by the name of its system. No row depends on it."""

    def grid(self, system: str) -> Grid | None:
        return grid_from_dict(self.grids[system]) if system in self.grids else None

    def targets(self, cell: Cell) -> dict[str, float]:
        """Return the values that a cell's graphs were steered to."""
        if self.models[cell.model].is_users:
            return {}
        return dict(self.settings.get(cell, {}).get("targets", {}))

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
        )
