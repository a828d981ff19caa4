"""Say what a study asked: the grid, the rules, the ratings, what fails, and how many runs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from ensemble.analysis.study import Analysis, SystemAnalysis
from ensemble.base.errors import counted
from ensemble.base.wording import listed, span
from ensemble.grid.buses import bus_level
from ensemble.job.study import Study

Settings = Sequence[Mapping[str, Any]]
"""Those of one failure metric, at each point of a sweep."""

MAX_NAMED = 4
_PARTS = {
    "branches": ("branch", "branches"),
    "buses": ("bus", "buses"),
    "nodes": ("cyber node", "cyber nodes"),
    "links": ("cyber link", "cyber links"),
}


def rules_of(study: Study, system: str, metrics: Sequence[str]) -> str:
    """Name the rules by which these metrics' cascades run, or nothing if they have none."""
    cascades = [m for m in metrics if study.metric(m).failure_cost and study.metric(m).electrical]
    names = (study.metric_settings[system][m].get("rules", "instant") for m in cascades)
    return " or ".join(dict.fromkeys(names))


def with_rules(title: str, study: Study, system: str, metrics: Sequence[str]) -> str:
    return f"{title}, {rules} rules" if (rules := rules_of(study, system, metrics)) else title


def failures_sentence(study: Study, system: str, metrics: Sequence[str]) -> str:
    """Describe the scenarios of one failure metric, or of the columns of its sweep."""
    settings = [study.metric_settings[system][metric] for metric in metrics]
    lost = [*_failing_parts(study, system, settings)]
    words = f"each scenario takes out {listed(lost) if lost else 'nothing'}"
    if rules := rules_of(study, system, metrics):
        words = f"under the {rules} rules, with {listed(_assumptions(settings))}, {words}"
    return f"{words[0].upper()}{words[1:]}."


def _values(settings: Settings, key: str, default: Any = None) -> list[Any]:
    values = [each.get(key, default) for each in settings]
    return [value for index, value in enumerate(values) if value not in values[:index]]


def _range(values: Sequence[float], scale: float = 1) -> str:
    return span((scale * min(values), scale * max(values)), ",g")


def _either(settings: Settings, key: str, describe: Callable[[Any], str]) -> Iterator[str]:
    """Describe an option that is set, with each value that a sweep gives it."""
    if any(values := _values(settings, key)):
        texts = dict.fromkeys(describe(value) for value in values if value)
        yield " or ".join([*texts, *["not"] * (not all(values))])


def _assumptions(settings: Settings) -> Iterator[str]:
    margins = _values(settings, "margin")
    given = [margin for margin in margins if margin is not None]
    ratings = ["the grid's own ratings"] * (None in margins)
    ratings += [f"ratings {_range(given, 100)}% above the base flows"] if given else []
    secure = _either(settings, "secure", lambda _: " (raised to withstand any one outage")
    yield " or ".join(ratings) + "".join(f"{words})" for words in secure)
    if any("ramp" in each for each in settings):
        yield f"ramps of {_range(_values(settings, 'ramp', 0.05), 100)}%"
    if any(seconds := _values(settings, "reaction", 0)):
        yield f"an operator who reacts in {_range(seconds)} s"
    if (controls := _values(settings, "control")) != ["network"]:
        yield f"{' or '.join(controls).replace('none', 'no')} control"
    yield from _either(
        settings,
        "batteries",
        lambda at: f"batteries at {'every site' if at is True else counted(len(at), 'site')}",
    )
    yield from _either(settings, "shared", lambda _: "fibre that falls with its towers")


def _failing_parts(study: Study, system: str, settings: Settings) -> Iterator[str]:
    orders = [f"highest {o}" if o != "random" else o for o in _values(settings, "order", "random")]
    order = "at random" if orders == ["random"] else f"by {' or '.join(orders)}"
    if "share" in settings[0]:
        shares = _values(settings, "share")
        yield f"{'any share' if None in shares else _range(shares, 100) + '%'} of the nodes {order}"
    for key, (one, many) in _PARTS.items():
        values = _values(settings, key, 0)
        counts = [value for value in values if isinstance(value, int)]
        ways = [_named(study, system, key, v) for v in values if v and not isinstance(v, int)]
        if any(counts):
            how = f"{order} (but no center)" if key == "nodes" else "at random"
            ways.insert(0, f"{_range(counts)} {one if max(counts) == 1 else many} {how}")
        if ways:
            yield (
                " or ".join(ways)
                if len(ways) <= MAX_NAMED
                else f"one of {len(ways)} sets of {many}"
            )
    if radii := [radius for radius in _values(settings, "radius") if radius is not None]:
        unit = sites.plane.unit if (sites := study.sites(system)) else ""
        places = ("a random site" if at is None else f"bus {at}" for at in _values(settings, "at"))
        storm = f"a storm of radius {_range(radii)} {unit} about {' or '.join(places)}"
        yield f"{_range(_values(settings, 'damage', 0.5), 100)}% of the lines and links in {storm}"


def _named(study: Study, system: str, key: str, names: list[Any]) -> str:
    """Name the parts that fail, and any control center among them."""
    texts = ["–".join(map(str, name)) if isinstance(name, list) else str(name) for name in names]
    noun = _PARTS[key][len(names) > 1]
    words = f"{noun} {listed(texts)}" if len(names) <= MAX_NAMED else f"{len(names)} named {noun}"
    if key != "nodes" or (sites := study.sites(system)) is None:
        return words
    if sites.centers is None:
        return f"{words} (even where a layer has its control center)"
    at_center = compress(bus_level(sites.grid).buses, np.isin(sites.of_bus, sites.centers))
    centers = set(map(str, at_center))
    for layer in (m.options["layer"] for m in study.models.values() if m.declared.is_layer):
        centers |= {node for node, facts in layer["nodes"].items() if facts.get("center")}
    failed = [text for text in texts if text in centers]
    return words + (f" (so the control center at {listed(failed)} fails)" if failed else "")


def evidence_sentence(analysis: Analysis, systems: list[SystemAnalysis], metric: str = "") -> str:
    study, names = analysis.results.study, [system.name for system in systems]
    counts = [s.statistics[model, "nodes"]["count"] for s in systems for model in s.models]
    graphs = "graph" if max(counts) == 1 else "graphs"
    words = f"The evidence is {span((min(counts), max(counts)), ',')} {graphs} for each model"
    if metric:
        scenarios = study.metric_settings[names[0]][metric]["scenarios"]
        words += f", with {counted(scenarios, 'scenario')} each,"
    words += f" on each of {len(names)} systems" if names[1:] else f" on {_system(study, names[0])}"
    if checks := [found.reached for found in analysis.status.precision if found.system in names]:
        words += f"; that {'meets' if all(checks) else 'falls short of'} the job's precision"
    return f"{words}."


def _system(study: Study, name: str) -> str:
    facts = [counted(study.systems[name].nodes, "node")]
    if sites := study.sites(name):
        stored = study.grids[name]
        facts = [f"{len(sites):,} {'substations' if 'substations' in stored else 'buses'}"]
        if sites.centers is not None:
            buses = [str(sites.grid.buses[center]) for center in sites.centers]
            named = f"site{'s' * (len(buses) > 1)} {listed(buses)}"
            named = named if len(buses) <= MAX_NAMED else f"{len(buses)} centers"
            facts.append(f"controlled from {named}")
        if "plane" in stored and not any(stored["coordinates"]):
            facts.append("laid out from the branches for want of coordinates")
    fixed = not study.resample_degrees and study.systems[name].degrees is None
    return f"{name} ({', '.join(facts)})" + ", with one degree sequence" * fixed
