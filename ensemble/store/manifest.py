"""`manifest.json`: what a folder's rows were made from, and by which software."""

import json
import platform
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, Self

from ensemble.base.errors import InputError
from ensemble.job.study import Study

FORMAT = 2
MANIFEST = "manifest.json"

_PACKAGES = ("cyber-ensemble", "distributed", "networkx", "numba", "numpy", "pyarrow", "scipy")


def installed_versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}}


@dataclass(frozen=True)
class Manifest:
    study: Study
    versions: list[dict[str, str]]
    """Each set of package versions that has added rows, oldest first."""

    def encode(self) -> bytes:
        content = {"format": FORMAT, "job": self.study.to_dict(), "versions": self.versions}
        return json.dumps(content, indent=1, allow_nan=False).encode() + b"\n"

    @classmethod
    def decode(cls, data: bytes) -> Self:
        try:
            content = json.loads(data)
            if content["format"] == 1:
                _upgrade_from_1(content["job"])
            if content["format"] <= FORMAT:
                return cls(Study.from_dict(content["job"]), list(content["versions"]))
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(f"{MANIFEST} is damaged, or belongs to another program") from None
        raise InputError(
            f"the folder has format {content['format']}, but this release knows only "
            f"formats up to {FORMAT}; upgrade cyber-ensemble"
        )


def _upgrade_from_1(job: dict[str, Any]) -> None:
    """In format 1, no metric had options."""
    for metric in job["extra_metrics"].values():
        metric["options"] = {}
    settings: dict[str, Any] = {name: {} for name in job["extra_metrics"]}
    job["metric_settings"] = dict.fromkeys(job["systems"], settings)
