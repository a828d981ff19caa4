"""Say what to mend in a layer: its critical parts, and the additions that a budget buys."""

import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
from scipy import special

from ensemble.api.blackouts import read_layer_and_grid
from ensemble.api.outputs import (
    PICTURES,
    checked_outputs,
    checked_pictures,
    paths_among,
    write_network,
)
from ensemble.base.arguments import File, shown
from ensemble.base.errors import InputError, prefixed
from ensemble.engine.progress import Progress, Watcher
from ensemble.failures.blackout import BlackoutOptions, Scenarios, blackout
from ensemble.failures.critical import ProgressReport, extra_losses
from ensemble.failures.draws import failure_seed
from ensemble.failures.failure_table import FAILURE_METRICS
from ensemble.failures.hardening import (
    Addition,
    Budget,
    choose_additions,
    require_layer_control,
    with_addition,
)
from ensemble.formats.files import replace_file
from ensemble.formats.grids.read_grid import GridSource, Snapshot
from ensemble.grid.buses import BusId, Grid
from ensemble.grid.sites import Centers
from ensemble.metrics.layer import Layer, layer_on, site_numbers
from ensemble.metrics.metric_table import MetricInput

if TYPE_CHECKING:
    import pandas as pd

SCENARIOS = 200

log = logging.getLogger(__name__)


def critical(
    layer: nx.Graph | File,
    grid: Grid | GridSource,
    *,
    against: Mapping[str, Any],
    centers: Centers = None,
    coordinates: File | None = None,
    geographic: bool | None = None,
    snapshot: Snapshot = None,
    seed: int | None = None,
    to: File | Sequence[File] = (),
    progress: Watcher | None = None,
) -> "pd.DataFrame":
    """Rank every node and link of a layer by the load that is lost when it is out as well.

    Parameters
    ----------
    layer, grid
        As in `blackout`.
    against : dict
        The threat: options of the ``blackout`` metric. ``scenarios`` is 200 by default.
    centers, coordinates, geographic, snapshot, seed
        As in `measure`.
    to : path or list of paths, optional
        Also draw a map, as ``.png``, ``.svg`` or ``.pdf``.
    progress : callable, optional
        As in `run`. It counts scenarios.

    Returns
    -------
    pandas.DataFrame
        A row for each node and link, worst first: ``kind`` (``"node"`` or ``"link"``),
        ``source``, ``target`` (null for a node), ``extra_loss``, and its paired 95% interval from
        ``ci_low`` to ``ci_high``. The extra loss is the mean rise of ``load_lost`` in the same
        scenarios. It can be below 0, since an operator who sees only a part can do harm.

    Examples
    --------
    >>> import ensemble
    >>> layer = ensemble.build("ieee30", "backbone", centers=[6], seed=1)
    >>> threat = {"rules": "timed", "branches": 2, "margin": 0.3, "scenarios": 50}
    >>> worst = critical(layer, "ieee30", against=threat).iloc[0]
    >>> print(worst.kind, worst.source)
    node 6
    """
    import pandas as pd  # slow to import

    maps = checked_pictures(to, paths_among(layer, grid, coordinates))
    graph, case = read_layer_and_grid(
        layer, grid, coordinates=coordinates, geographic=geographic, snapshot=snapshot
    )
    placed = layer_on(graph, case, centers)
    options = BlackoutOptions(**_threat(against, placed))
    scenarios = Scenarios(placed, failure_seed(graph, seed), options)
    mean, error = extra_losses(scenarios, options.scenarios, _reporter(progress, "scenarios"))
    margin = error * special.stdtrit(options.scenarios - 1, 0.975)
    names = np.array([*_own_names(graph, placed), None], object)
    table = pd.DataFrame(
        {
            "kind": ["node"] * placed.nodes + ["link"] * len(placed.links),
            "source": pd.array(names[[*range(placed.nodes), *placed.links[:, 0]]].tolist()),
            "target": pd.array(names[[-1] * placed.nodes + [*placed.links[:, 1]]].tolist()),
            "extra_loss": mean,
            "ci_low": mean - margin,
            "ci_high": mean + margin,
        }
    ).drop(index=placed.missing)
    table.attrs["rules"] = options.rules
    if not mean.any():
        log.warning("No node or link changes the loss in any of these scenarios.")
    for path in maps:
        from ensemble.reporting.blackout_map import critical_picture  # matplotlib is slow to import

        replace_file(path, critical_picture(placed, mean, options.rules, path.suffix.lower()[1:]))
    return table.sort_values("extra_loss", ascending=False, kind="stable", ignore_index=True)


@dataclass(frozen=True)
class HardeningStep:
    """One addition to a layer.

    Attributes
    ----------
    kind : {"link", "battery", "center"}
        What is added.
    source, target : bus ids
        Where it is added. Only a link has a `target`.
    length : float or None
        A link's length, in the layer's unit.
    load_lost : float
        The mean loss with this addition and those before it, in the scenarios of `Hardening.after`.
    """

    kind: str
    source: BusId
    target: BusId | None
    length: float | None
    load_lost: float


@dataclass(frozen=True)
class Hardening:
    """A hardened layer, and what it gains in scenarios that had no part in the choice.

    Attributes
    ----------
    layer : networkx.Graph
        A copy of the layer with the additions. New links have ``added``, the number of their step.
    steps : list of HardeningStep
        The additions, in the order in which they were chosen. It is empty if nothing helps.
    before, after : float
        The mean share of the load that is lost without the additions, and with them.
    ci_low, ci_high : float
        The paired 95% interval of the gain, ``before - after``. Its width also takes the spread
        of the gains in the scenarios of the choice, which are many more.
    perfect : float
        The mean loss with perfect control, in the same scenarios.
    rules : str
        The rules of the cascade.
    """

    layer: nx.Graph
    steps: list[HardeningStep]
    before: float
    after: float
    ci_low: float
    ci_high: float
    perfect: float
    rules: str


def harden(
    layer: nx.Graph | File,
    grid: Grid | GridSource,
    *,
    against: Mapping[str, Any],
    links: int | None = None,
    length: float | None = None,
    batteries: int | None = None,
    centers: int | None = None,
    reach: float | None = None,
    existing_centers: Centers = None,
    coordinates: File | None = None,
    geographic: bool | None = None,
    snapshot: Snapshot = None,
    seed: int | None = None,
    to: File | Sequence[File] = (),
    progress: Watcher | None = None,
) -> Hardening:
    """Add the links, batteries and control centers that save the most load within a budget.

    They are chosen one by one, on scenarios of their own. The gain is then measured on others:
    those that `measure` draws for the same `seed`.

    Parameters
    ----------
    layer, grid
        As in `blackout`. The layer is left as it is.
    against : dict
        The threat: options of the ``blackout`` metric. ``scenarios``, by default 200, is the
        number on which the gain is measured.
    links : int, optional
        Add up to this many links.
    length : float, optional
        Add links of at most this total length, in the layer's unit.
    batteries, centers : int, optional
        Add up to this many batteries, and further control centers.
    reach : float, optional
        The longest new link. By default, twice the mean of the layer's links.
    existing_centers : list of bus ids, optional
        The layer's present centers, as ``centers`` in `measure`.
    coordinates, geographic, snapshot, seed
        As in `measure`.
    to : path or list of paths, optional
        Also write the new layer as `write_network` does. A picture marks the additions.
    progress : callable, optional
        As in `run`. It counts additions.

    Returns
    -------
    Hardening
        The new layer, the additions in order, and the loss before and after.

    Examples
    --------
    >>> import ensemble
    >>> layer = ensemble.build("ieee30", "spatial", centers=[6], seed=1)
    >>> threat = {"rules": "timed", "branches": 2, "nodes": 4, "margin": 0.3}
    >>> better = harden(layer, "ieee30", against=threat, links=2, seed=1)
    >>> [step.kind for step in better.steps], better.after < better.before
    (['link', 'link'], True)
    """
    limits = {"links": links, "length": length, "batteries": batteries, "centers": centers}
    budget = Budget.checked(limits | {"reach": reach})
    graph, case = read_layer_and_grid(
        layer, grid, coordinates=coordinates, geographic=geographic, snapshot=snapshot
    )
    placed = layer_on(graph, case, existing_centers)
    files = checked_outputs(to, placed.sites.grid, paths_among(layer, grid, coordinates))
    settings, seed = _threat(against, placed), failure_seed(graph, seed)
    options = BlackoutOptions(**settings)
    choice = choose_additions(placed, seed, options, budget, _reporter(progress, "additions"))
    additions = choice.additions
    if choice.why_left:
        log.warning("%s", choice.why_left)

    layers = list(accumulate(additions, with_addition, initial=placed))
    found = [blackout(each, seed, **settings) for each in layers]
    gains, names = found[0]["scenarios"] - found[-1]["scenarios"], _own_names(graph, placed)
    steps = []
    for (kind, node, other, long), outputs in zip(additions, found[1:], strict=True):
        target, of_link = (names[other], long) if kind == "link" else (None, None)
        steps.append(HardeningStep(kind, names[node], target, of_link, float(outputs[""])))
    result = Hardening(
        _hardened_graph(graph, names, layers[-1], additions),
        steps,
        float(found[0][""]),
        float(found[-1][""]),
        *choice.interval(gains),
        float(found[0]["perfect"].mean()),
        options.rules,
    )
    if steps and result.ci_low <= 0:
        log.warning("The gain's interval includes 0, so these scenarios do not show that it helps.")
    for path in files:
        if path.suffix.lower() in PICTURES:
            from ensemble.reporting.blackout_map import hardening_picture

            losses, kind = (result.before, result.after), path.suffix.lower()[1:]
            picture = hardening_picture(placed, additions, losses, options.rules, kind)
            replace_file(path, picture)
        else:
            write_network(result.layer, path, grid=placed.sites.grid)
    return result


def _threat(against: object, layer: Layer) -> dict[str, Any]:
    """Check the options as a job would. It may be a job's entry, with a name and a metric."""
    if not isinstance(against, Mapping):
        raise InputError(f"against must be a dict of the options of blackout, not {shown(against)}")
    metric, inputs = (
        FAILURE_METRICS["blackout"],
        MetricInput(layer.nodes, layer.links, placement=layer),
    )
    with prefixed("against"):
        given = {key: value for key, value in against.items() if key not in ("name", "metric")}
        if "harden" in (options := metric.check_option_names(given)):
            raise InputError("harden is an option only in a job, and no part of a threat")
        settings = metric.settings({"scenarios": SCENARIOS} | options, inputs)
        require_layer_control(settings)
    return settings


def _own_names(graph: nx.Graph, layer: Layer) -> list[BusId]:
    """Name each node as the graph does, which may be by any bus of its substation."""
    own = {site: node for node, site in site_numbers(graph, layer.sites).items()}
    return [own.get(number, name) for number, name in enumerate(layer.names)]


def _hardened_graph(
    graph: nx.Graph, names: list[BusId], layer: Layer, additions: list[Addition]
) -> nx.Graph:
    hardened, attributes = graph.copy(), layer.link_attributes()[graph.number_of_edges() :]
    links = [(step, each) for step, each in enumerate(additions, 1) if each.kind == "link"]
    for (step, link), values in zip(links, attributes, strict=True):
        hardened.add_edge(names[link.node], names[link.other], added=step, **values)
    for key, nodes in {"center": layer.centers, "battery": layer.batteries}.items():
        marks = np.isin(np.arange(layer.nodes), nodes).tolist()
        nx.set_node_attributes(
            hardened, dict(zip(names, marks, strict=True)) if any(marks) else {}, key
        )
    return hardened


def _reporter(watcher: Watcher | None, unit: str) -> ProgressReport:
    began = time.monotonic()

    def report(done: int, total: int) -> None:
        if watcher is not None:
            elapsed, share = time.monotonic() - began, done / total if total else 1.0
            left = elapsed / share - elapsed if share else None
            watcher(Progress(done, total, elapsed, left, share, unit))

    return report
