"""Fit and measure the real network that a job names."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import networkx as nx

from ensemble.base.arguments import as_path
from ensemble.base.entries import choose
from ensemble.base.errors import InputError, prefixed
from ensemble.degrees.fitting import fit_network, linked_part
from ensemble.degrees.reference import Reference
from ensemble.formats.networks.read_network import read_network_or_counts
from ensemble.job.schema import ReferenceTable
from ensemble.job.variants import Variant
from ensemble.metrics.conversion import edge_array
from ensemble.metrics.metric_table import EXTRA_METRICS, METRICS, MetricInput
from ensemble.models.spatial import locality_of
from ensemble.plugins.adapters import PluginError

log = logging.getLogger(__name__)


def reference_of(
    table: ReferenceTable, folder: Path, extras: Sequence[Variant], *, local: bool
) -> Reference:
    """`local` asks how local the network's links are, which takes a while to fit."""
    columns = dict.fromkeys([*METRICS, *EXTRA_METRICS, *(extra.name for extra in extras)])
    stated = {choose("metric", name, columns): value for name, value in table.metrics.items()}
    if table.network is not None and table.counts is not None:
        raise InputError("give network or counts, not both")
    if table.network is None and (table.format or table.columns):
        raise InputError("format and columns apply only to a network that is read from a file")
    measured, locality = {}, table.locality
    if table.network is None:
        fitted = Reference.paper() if table.counts is None else fit_network(table.counts)
    else:
        network = read_network_or_counts(
            as_path(table.network, folder), table.format, table.columns
        )
        if isinstance(network, nx.Graph):
            network = linked_part(network)
            measured = {
                extra.name: _value(extra, network)
                for extra in extras
                if not extra.declared.uses_grid
            }
            if local and locality is None:
                locality = locality_of(network)
        fitted = fit_network(network)
    if measured or stated or table.law is not None:
        metrics = {**fitted.metrics, **measured, **stated}
        fitted = Reference.from_counts(fitted.counts, metrics=metrics, law=table.law)
    return replace(fitted, locality=locality)


def _value(extra: Variant, network: nx.Graph) -> float | None:
    """Measure the real network, numbered as generated graphs are."""
    try:
        with prefixed(str(extra)):
            value = extra.entry().value(MetricInput(*edge_array(network)), extra.options)
    except PluginError as error:
        log.warning("The real network has no value for %s", error)
        return None
    return None if math.isnan(value) else value
