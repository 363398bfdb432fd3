"""CONNIVER on the same store and search: possibilities lists, and methods that fill them when needed."""

from matching.conniver import (
    Method,
    Possibilities,
    adieu,
    au_revoir,
    fetch,
    if_needed,
    note,
    possibilities,
)
from matching.planner.reactions import use
from sail_leap._publish import publish

__all__ = [
    "Method",
    "Possibilities",
    "adieu",
    "au_revoir",
    "fetch",
    "if_needed",
    "note",
    "possibilities",
    "use",
]
publish(__name__)
