"""The keys of a job, with their types and defaults."""

from collections.abc import Callable, Mapping
from os import PathLike, fspath
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    InstanceOf,
    ValidationError,
    WrapValidator,
    model_validator,
)

from ensemble.base.arguments import MAX_RUNS, MAX_SEED
from ensemble.base.errors import InputError, unknown
from ensemble.base.paper import SIZES
from ensemble.degrees.reference import Reference, listed_counts
from ensemble.grid.buses import Grid
from ensemble.job.sweeps import is_sweep, swept_values

DEFAULT_MODELS = (
    "configuration", "havel_hakimi", "chung_lu", "horvat_modes", "boyaci", "uniform", "calibrated"
)  # fmt: skip
"""This list is fixed. A later model is asked for by name."""


def _printable(name: str) -> str:
    if not name.strip() or not name.isprintable() or len(name) > 100:
        raise ValueError("must be 1 to 100 printable characters")
    return name.strip()


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _lower(word: object) -> object:
    return word.strip().lower() if isinstance(word, str) else word


def _path(path: object) -> object:
    return fspath(path) if isinstance(path, PathLike) else path


def _or_sweep(given: Any, check: Callable[[Any], Any]) -> Any:
    return {"sweep": list(map(check, swept_values(given)))} if is_sweep(given) else check(given)


Name = Annotated[str, AfterValidator(_printable)]
Source = str | Callable[..., Any]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Size = Annotated[Whole | None, WrapValidator(_or_sweep)]
Margin = Annotated[float, BeforeValidator(_not_boolean), Field(gt=0)]
Keyword = Annotated[str, BeforeValidator(_lower)]


class _Table(BaseModel):
    """A TOML table. Its keys may have any letter case."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def _expand(cls, given: Any) -> Any:
        """Turn a short form into the full table."""
        return given

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        given = cls._expand(given)
        if not isinstance(given, Mapping):
            return given
        open_ended = cls.model_config["extra"] == "allow"  # a user's option keeps its letter case
        table = {
            key if open_ended and _lower(key) not in cls.model_fields else _lower(key): value
            for key, value in given.items()
        }
        if len(table) < len(given):
            raise ValueError("a key is given twice, in different letter case")
        for key in table:
            if key not in cls.model_fields and not open_ended:
                raise ValueError(_unknown_key_message(key, cls))
        return table


class EntryTable(_Table):
    """An entry of `models` or `extra_metrics`. Its other keys are options."""

    model_config = ConfigDict(extra="allow")

    kind_of_entry: ClassVar[str]
    name: Name | None = None

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given if isinstance(given, cls) else {cls.kind_of_entry: given}
        if "name" in given and cls.kind_of_entry not in map(_lower, given):
            return {**given, cls.kind_of_entry: given["name"]}
        return given


class ModelTable(EntryTable):
    kind_of_entry = "model"
    model: Annotated[Source, BeforeValidator(_path)]

    @classmethod
    def _expand(cls, given: Any) -> Any:
        """A table with a `layer` and no model is the user's own layer."""
        keys = (
            {_lower(key): value for key, value in given.items()}
            if isinstance(given, Mapping)
            else {}
        )
        if "layer" in keys and "model" not in keys and ":" not in str(keys.get("name")):
            return {**given, "model": "layer"}
        return super()._expand(given)


class MetricTable(EntryTable):
    kind_of_entry = "metric"
    metric: Source


class ReferenceTable(_Table):
    """The real network to imitate."""

    network: Annotated[str | None, BeforeValidator(_path)] = None
    format: Keyword | None = None
    columns: tuple[Any, ...] | None = None
    counts: Annotated[tuple[Whole, ...] | None, BeforeValidator(listed_counts)] = None
    metrics: dict[str, float] = {}
    law: Keyword | None = None
    locality: Annotated[float | None, BeforeValidator(_not_boolean)] = Field(default=None, ge=0)

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if isinstance(given, Reference):
            return {key: getattr(given, key) for key in ("counts", "metrics", "law", "locality")}
        return {"network": given} if isinstance(given, str | PathLike) else given


class SystemTable(_Table):
    """One size of graph, one grid, or one degree sequence."""

    name: Name
    grid: Annotated[str | InstanceOf[Grid] | None, BeforeValidator(_path)] = None
    format: Keyword | None = None
    geographic: bool | None = None
    coordinates: Annotated[str | None, BeforeValidator(_path)] = None
    snapshot: Annotated[str | None, BeforeValidator(lambda it: it if it is None else str(it))] = (
        None
    )
    sites: Keyword | None = None
    centers: Any = None
    nodes: Size = None
    edges: Size = None
    max_degree: Size = None
    degrees: Annotated[tuple[Whole, ...] | Literal["reference"] | None, BeforeValidator(_lower)] = (
        None
    )

    @classmethod
    def _expand(cls, given: Any) -> Any:
        return {"name": given} if isinstance(given, str) else given


class ClusterTable(_Table):
    """A batch system to run on. Keys other than these are dask-jobqueue's."""

    model_config = ConfigDict(extra="allow")

    kind: Keyword | None = None
    jobs: Whole = Field(default=1, ge=1)
    wait: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _has_kind(self) -> Self:
        if self.kind is None and self.model_fields_set - {"wait"}:
            raise ValueError('give its kind, "slurm" or "pbs"')
        return self


class _JobTable(_Table):
    seed: Whole = Field(2022, ge=0, le=MAX_SEED)
    runs: Whole = Field(1000, ge=1, le=MAX_RUNS)
    precision: dict[str, Margin] = {}
    resample_degrees: bool = True
    models: tuple[ModelTable, ...] = tuple(ModelTable(model=name) for name in DEFAULT_MODELS)
    extra_metrics: tuple[MetricTable, ...] = ()
    cluster: ClusterTable = ClusterTable()
    reference: ReferenceTable = ReferenceTable()
    system: tuple[SystemTable, ...] = tuple(SystemTable(name=n) for n in (*SIZES, "reference"))


class Job(_JobTable):
    """What to generate. The keywords are the keys of a job file, and default to the paper's study.

    Parameters
    ----------
    seed : int
        With the names of the system and the model, it decides every graph.
    runs : int
        Graphs for each system and model or, with `precision`, the most.
    precision : dict
        A margin for each of some metrics. A system stops once every model's 95% interval of the
        mean is within ± that.
    resample_degrees : bool
        Draw a new degree sequence for each run. If false, draw one for each system.
    models : list
        Names of models, your own functions, or dicts with ``name``, ``model`` and options. A
        dict with ``name`` and ``layer``, a file or a networkx graph, is your own layer.
    extra_metrics : list
        Names of metrics, your own functions, or dicts with ``name``, ``metric`` and options.
    reference : dict or Reference
        The real network to imitate.
    system : list of dict
        Each has a ``name``, and ``nodes``, ``grid`` or ``degrees``. Beside a grid there may be
        ``coordinates``, ``snapshot``, ``sites`` and ``centers``.
    cluster : dict
        A batch system to run on. It changes no row.

    Raises
    ------
    InputError
        If a key is unknown or a value has the wrong type. Sizes and names are checked by `run`.

    Notes
    -----
    An option, or a system's ``nodes``, ``edges`` or ``max_degree``, may be ``{"sweep": values}``.
    Each value then becomes an entry of its own, named like ``mixed[assortativity=-0.3]``.

    Examples
    --------
    >>> Job(runs=100, models=["boyaci"], system=[{"name": "feeder", "nodes": 40}]).seed
    2022
    """

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise InputError(_first_problem(error, keys)) from None


def _unknown_key_message(key: object, table: type[_Table]) -> str:
    if key in _JobTable.model_fields:
        return f'"{key}" belongs at the top of the job, before the first [table]'
    return unknown("key", key, table.model_fields)


_EXPECTED = {
    "tuple_type": "must be a list",
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "string_type": "must be text in quotes",
    "int_type": "must be a whole number",
    "int_parsing": "must be a whole number",
    "int_from_float": "must be a whole number",
}


def _first_problem(error: ValidationError, keys: Mapping[str, Any]) -> str:
    """Put pydantic's report in one line: the place, what is wanted, and what was given."""
    problem = error.errors()[0]
    steps = [step for step in problem["loc"] if "[" not in str(step)]  # not a union's branches
    place, given = _key_path(steps, keys), problem["input"]
    if problem["type"] == "missing":
        return f"{place} is missing"
    if problem["loc"] == ("system",) and isinstance(given, Mapping):
        return "system must be a list: begin each one with [[system]], in double brackets"
    wanted = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
    wanted = _EXPECTED.get(problem["type"], wanted)
    if not wanted.startswith("must"):
        return f"{place}: {wanted}" if place else wanted
    if "degrees" in problem["loc"]:
        wanted = 'must be a list of whole numbers or "reference"'
    return f"{place} {wanted}, not {given!r:.40}"


def _key_path(location: list[int | str], keys: Any) -> str:
    """Follow an error's location through the input, calling list entries by name or number."""
    words: list[str] = []
    for step in location:
        if isinstance(step, int) and isinstance(keys, list | tuple):
            keys = keys[step]
            name = keys.get("name") if isinstance(keys, Mapping) else None
            named = isinstance(name, str) and name.isprintable()
            words[-1] += f' "{name}"' if named else f", entry {step + 1}"
        elif isinstance(step, str) and isinstance(keys, Mapping):
            keys = {_lower(key): value for key, value in keys.items()}.get(step)
            words.append(step)
    return ": ".join(words)
