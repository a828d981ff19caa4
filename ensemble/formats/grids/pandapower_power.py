"""Get a pandapower net's electrical data, through pandapower's own converter."""

from collections.abc import Mapping, Sequence
from typing import Any

from ensemble.grid.electrical import Electrical


def net_electrical(tables: Mapping[str, Any], buses: Sequence[int]) -> Electrical:
    raise NotImplementedError
