"""The real network that generated graphs should resemble."""

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import asdict, dataclass, field
from functools import cache
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ensemble.base.arguments import MAX_NODES, shown, whole_number
from ensemble.base.entries import choose
from ensemble.base.errors import InputError
from ensemble.degrees.laws import LAWS, PARAMETRIC_LAWS, Law, fit_law

# Boyaci, Narimani, Davis and Serpedin (2022), section II-A and Table I.
_PAPER_COUNTS = (162, 101, 30, 25, 11, 4, 3, 4, 2, 1)
_PAPER_METRICS = {
    "simple": 1,
    "connected": 1,
    "diameter": 28,
    "avg_path": 11.47,
    "clustering": 0.05,
    "assortativity": -0.22,
    "spectral_gap": 0.00116,
}


@dataclass(frozen=True)
class Reference:
    """A real network, as its degree counts, the laws fitted to them, and its known metrics.

    Make one with `Reference.from_counts` or `Reference.paper`.

    Attributes
    ----------
    counts : tuple of int
        The numbers of nodes of degree 1, 2, and so on.
    metrics : mapping of str to float
        The values that are known, keyed by metric column.
    law : str
        The name of the law from which degrees are drawn.
    laws : mapping of str to Law
        The fitted ``lognormal``, ``power_law``, ``zipf`` and ``empirical`` laws.
    locality : float or None
        How local its links are, as the ``spatial`` model takes it, if its nodes had positions.

    Examples
    --------
    >>> paper = Reference.paper()
    >>> paper.nodes, paper.edges, paper.law
    (343, 357, 'lognormal')
    >>> round(paper.laws["lognormal"].parameters["alpha"], 2)
    1.37
    """

    counts: tuple[int, ...]
    metrics: Mapping[str, float] = field(hash=False)
    law: str
    laws: Mapping[str, Law] = field(hash=False, repr=False)
    locality: float | None = None

    @classmethod
    def from_counts(
        cls,
        counts: Iterable[int],
        *,
        metrics: Mapping[str, float | None] | None = None,
        law: str | None = None,
    ) -> Self:
        """Fit every law to a network's degree counts.

        Parameters
        ----------
        counts : iterable of int
            The numbers of nodes of degree 1, 2, and so on (``networkx.degree_histogram`` starts
            at 0). A mapping or a pandas Series is read by its keys, as degrees.
        metrics : mapping of str to float, optional
            Known values of the network, keyed by metric column. None stands for unknown.
        law : {"lognormal", "power_law", "zipf", "empirical"}, optional
            The law to draw from. By default, the one of the first three that fits best.

        Raises
        ------
        InputError
            If the counts are not whole numbers or are all zero, a metric is not a finite
            number, or the law is unknown.

        Examples
        --------
        >>> Reference.from_counts([4, 1, 2], law="empirical").degrees.tolist()
        [3, 3, 2, 1, 1, 1, 1]
        """
        law = None if law is None else choose("law", law, LAWS)
        checked, known = _as_counts(counts), _known(metrics or {})
        laws = {name: fit_law(name, checked) for name in LAWS}
        made = cls(checked, known, law or min(PARAMETRIC_LAWS, key=lambda n: laws[n].mse), laws)
        for name in known.keys() & {"nodes", "edges", "max_degree"}:
            if known[name] != getattr(made, name):
                raise InputError(
                    f"{name} = {known[name]:g}, but the counts give {getattr(made, name)}"
                )
        return made

    @staticmethod
    @cache
    def paper() -> "Reference":
        """Return the utility network of Boyaci, Narimani, Davis and Serpedin (2022)."""
        return Reference.from_counts(_PAPER_COUNTS, metrics=_PAPER_METRICS)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Undo `to_dict`. Nothing is fitted again, so the same seeds give the same degrees."""
        laws = {name: Law(**law) for name, law in stored["laws"].items()}
        return cls(
            tuple(stored["counts"]),
            dict(stored["metrics"]),
            stored["law"],
            laws,
            stored.get("locality"),
        )

    def to_dict(self) -> dict[str, Any]:
        """Return everything, fitted parameters included, in types that JSON keeps."""
        known = {key: value for key, value in asdict(self).items() if value is not None}
        return known | {"counts": list(self.counts)}

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return sum(self.counts)

    @property
    def edges(self) -> int:
        """Half the sum of the degrees, rounded down."""
        return sum(degree * count for degree, count in enumerate(self.counts, start=1)) // 2

    @property
    def max_degree(self) -> int:
        """The largest degree."""
        return len(self.counts)

    @property
    def density(self) -> float:
        """Edges per node."""
        return self.edges / self.nodes

    @property
    def degrees(self) -> NDArray[np.int64]:
        """The network's own degree sequence, in descending order."""
        return np.repeat(np.arange(self.max_degree, 0, -1, dtype=np.int64), self.counts[::-1])


def as_reference(reference: object) -> Reference:
    """Check a `reference` argument. None stands for the paper's."""
    if not isinstance(reference, Reference | None):
        raise InputError(f"reference must come from ensemble.fit, not be {shown(reference)}")
    return reference or Reference.paper()


def listed_counts(counts: Any) -> Any:
    """Turn a mapping or a pandas Series of degree to count into a list. Leave the rest alone."""
    if not hasattr(counts, "items"):
        return counts
    by_degree = {}
    for key, count in counts.items():
        degree = int(key) if isinstance(key, str) and key.isdecimal() else key
        by_degree[whole_number("a degree in the keys or index of counts", degree, 1, MAX_NODES)] = (
            count
        )
    return [by_degree.get(degree, 0) for degree in range(1, max(by_degree, default=0) + 1)]


def _as_counts(counts: Iterable[int]) -> tuple[int, ...]:
    counts = listed_counts(counts)
    if isinstance(counts, str | bytes | Set) or not np.iterable(counts):
        raise InputError(f"counts must list the nodes of degree 1, 2, ..., not {shown(counts)}")
    checked = [
        whole_number(f"the count of degree {degree}", count, 0, MAX_NODES)
        for degree, count in enumerate(counts, start=1)
    ]
    while checked and checked[-1] == 0:
        checked.pop()
    if not checked:
        raise InputError("counts must include at least one node of degree 1 or more")
    whole_number("the sum of the counts", sum(checked), 1, MAX_NODES)
    return tuple(checked)


def _known(metrics: Mapping[str, float | None]) -> dict[str, float]:
    from ensemble.metrics.metric_table import metric_for  # unpickling a reference needs no numba

    if not isinstance(metrics, Mapping):
        raise InputError(f"metrics must map names to numbers, not {shown(metrics)}")
    known = {name: value for name, value in metrics.items() if value is not None}
    for name, value in known.items():
        if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
            raise InputError(f'metric "{name}" must be a finite number, not {shown(value)}')
        low, high = metric_for(name).bounds
        if not low <= round(float(value), 9) <= high:
            raise InputError(f'metric "{name}" cannot be {value}')
    return {name: float(value) for name, value in known.items()}
