"""One function for each thing that a user does. Only here are the packages below joined.

The commands see nothing else, so the words that they print with are handed on from here.
"""

from ensemble.base.errors import counted
from ensemble.base.wording import effect, listed, number, percent, points, share, span
from ensemble.engine.progress import Progress, Watcher

__all__ = [
    "Progress",
    "Watcher",
    "counted",
    "effect",
    "listed",
    "number",
    "percent",
    "points",
    "share",
    "span",
]
