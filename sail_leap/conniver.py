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
