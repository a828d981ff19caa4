"""What the entries of the models' and the metrics' tables have in common."""

import inspect
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ensemble.base.errors import InputError, unknown


@dataclass(frozen=True)
class Entry:
    """A model or a metric, ours or a user's."""

    name: str
    label: str
    """What the report calls it."""
    function: Callable[..., Any] | None = None
    """Takes the inputs in `needs`, which it leaves as they are, and then its settings."""
    _: KW_ONLY
    needs: tuple[str, ...] = ()
    options: tuple[str, ...] | None = ()
    """The names of its options, or None if only `resolve_options` can tell."""
    resolve_options: Callable[..., dict[str, Any]] | None = None
    """Checks the options and fills in their defaults. Its positional parameters name inputs."""
    version: int = 1
    """Goes up whenever the same inputs would give another result."""

    def check_option_names(self, options: Mapping[str, Any], *other_keys: str) -> dict[str, Any]:
        """Return the options under their proper names, or refuse one that is unknown."""
        if self.options is None:
            return dict(options)
        kind, known = "key" if other_keys else "option", [*other_keys, *self.options]
        return {choose(kind, key, known): value for key, value in options.items()}

    def settings(self, options: Mapping[str, Any], inputs: object) -> dict[str, Any]:
        """Return every option's value for inputs like these, in types that JSON keeps."""
        options = self.check_option_names(options)
        if self.resolve_options is None:
            return options
        parameters = inspect.signature(self.resolve_options).parameters.values()
        wanted = [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]
        return self.resolve_options(*(getattr(inputs, name) for name in wanted), **options)

    def run(self, inputs: object, settings: Mapping[str, Any]) -> Any:
        """Call the function on those attributes of `inputs` that it needs."""
        assert self.function is not None
        return self.function(*[getattr(inputs, need) for need in self.needs], **settings)


def composed(name: str) -> str:
    """Return a name in one Unicode normal form, since systems differ in how they write accents."""
    return unicodedata.normalize("NFC", name.strip())


def choose(kind: str, name: object, known: Iterable[str]) -> str:
    """Return the known name that is meant, whatever the letter case and the spaces around it.

    >>> choose("model", " Boyaci", ["boyaci", "uniform"])
    'boyaci'
    """
    choices = list(known)
    if isinstance(name, str):
        alike = [each for each in choices if composed(each).lower() == composed(name).lower()]
        if name in alike or len(alike) == 1:
            return name if name in alike else alike[0]
    raise InputError(unknown(kind, name, choices))
