"""Line up the summary's rows along each swept setting."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ensemble.job.study import Study

Statistics = Mapping[str, Any]


class CurvePoint(NamedTuple):
    """One row of the summary, at one value of a setting."""

    value: Any
    system: str
    model: str
    metric: str
    statistics: Statistics
    """Of a blackout, it also has the means of the `baselines`."""

    @property
    def mean(self) -> float:
        return float(self.statistics["mean"])


@dataclass(frozen=True)
class Sweep:
    """The curves against one swept setting, on one system. Names here lack that setting."""

    kind: str
    setting: str
    system: str
    values: list[Any]
    """Ascending if they are numbers, and else in the job's order."""
    curves: dict[str, dict[str, list[CurvePoint]]]
    """By metric, and then by model."""
    unswept: dict[str, dict[str, Statistics]]
    """By metric, the statistics of the models that are not swept, if others are."""

    @property
    def numeric(self) -> bool:
        return _are_numbers(self.values)

    def baselines(self, metric: str) -> dict[str, dict[int, float]]:
        """Return a metric's baselines by label, each with its means by place among the values."""
        found: dict[str, dict[int, float]] = defaultdict(dict)
        for point in (point for curve in self.curves[metric].values() for point in curve):
            for label, mean in point.statistics.get("baselines", {}).items():
                found[label][self.values.index(point.value)] = mean
        return found


def sweeps_of(study: Study, summary: Mapping[tuple[str, str, str], Statistics]) -> list[Sweep]:
    """`summary` is by system, model and metric, in the job's order."""
    found: list[Sweep] = []
    for kind in ("metric", "model", "system"):
        paths = (path for point in study.points[kind].values() for path in point.settings)
        for path in dict.fromkeys(paths):
            found += _sweeps_of_setting(study, summary, kind, path)
    return found


def _sweeps_of_setting(
    study: Study, summary: Mapping[tuple[str, str, str], Statistics], kind: str, path: str
) -> Iterator[Sweep]:
    points = {name: point for name, point in study.points[kind].items() if path in point.settings}
    values: list[Any] = []
    for point in points.values():
        values += [] if point.settings[path] in values else [point.settings[path]]
    values = sorted(values) if _are_numbers(values) else values
    curves: Any = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    unswept: Any = defaultdict(lambda: defaultdict(dict))
    for key, row in summary.items():
        names = dict(zip(("system", "model", "metric"), key, strict=True))
        if row["count"] and (found := points.get(names[kind])):
            system, model, metric = (names | {kind: found.name(without=path)}).values()
            curves[system][metric][model].append(CurvePoint(found.settings[path], *key, row))
        elif row["count"] and kind == "model" and names["model"] not in study.points["model"]:
            unswept[names["system"]][names["metric"]][names["model"]] = row
    for system, metrics in curves.items():
        every = [curve for models in metrics.values() for curve in models.values()]
        for curve in every:
            curve.sort(key=lambda point: values.index(point.value))
        if any(len(curve) > 1 for curve in every):
            word = next(iter(points.values())).word(path)
            yield Sweep(kind, word, system, values, dict(metrics), unswept[system])


def _are_numbers(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)
