"""Working out an aggregate from the matches of its query."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from operator import itemgetter
from typing import Any

from leap.errors import SearchError
from leap.language.cell_order import Extreme, warn_if_misordered
from leap.language.conditions import Rows
from leap.language.items import Item
from leap.language.terms import order_key, sort_terms
from leap.store import Store

NO_MATCH: Any = object()
# By module and name, since neither `statistics` nor NumPy is imported here.
_NEED_PLAIN_NUMBERS = frozenset(
    ("statistics", name) for name in ("mean", "harmonic_mean", "stdev", "pstdev", "variance", "pvariance")
)
_SORTING = frozenset(
    [
        ("builtins", "sorted"),
        *[("statistics", name) for name in ("median", "median_low", "median_high")],
        *[("numpy", name) for name in ("min", "max", "amin", "amax", "sort")],
    ]
)
_MOST_REMEMBERED = 4096


def aggregated(
    store: Store, function: Callable[[list[Any]], Any], distinct_rows: Iterable[tuple[Any, ...]]
) -> Any:
    return _applied(store, function, _last_values(function, list(distinct_rows)))


def remembered(
    memory: dict[Any, Any],
    key: tuple[Any, ...],
    store: Store,
    function: Callable[[list[Any]], Any],
    rows: Rows,
) -> Any:
    """aggregated() for a query that reads only the store. `key` has the outer values that it depends on.

    Many rows may ask for the same one, such as the greatest salary.
    """
    key = (store._tables.version, key, *map(type, key))
    try:
        is_known = key in memory
    except TypeError:
        return aggregated(store, function, rows)
    # A built-in's result is kept. Any other function is called each time, so its values are.
    is_builtin = function is sum or _needs_no_order(function)
    if not is_known:
        if len(memory) >= _MOST_REMEMBERED:
            memory.clear()
        values = _last_values(function, list(rows))
        memory[key] = _applied(store, function, values) if is_builtin else values
    if is_builtin:
        return memory[key]
    return _applied(store, function, memory[key].copy())


def _needs_no_order(function: object) -> bool:
    return function is len or type(function) is Extreme


def _last_values(function: object, rows: list[tuple[Any, ...]]) -> list[Any]:
    """The last variable's, in the canonical order of the rows."""
    if len(rows) > 1 and not _needs_no_order(function):
        width = len(rows[0])
        # What is not a term has no canonical order. Then the other variables decide, or else the search.
        with suppress(TypeError, SearchError):
            if width == 1:
                return sort_terms(map(itemgetter(0), rows))
            return _last_values_by(width, rows)
        with suppress(TypeError, SearchError):
            return _last_values_by(width - 1, rows)
    return [row[-1] for row in rows]


def _last_values_by(columns: int, rows: list[tuple[Any, ...]]) -> list[Any]:
    ordered = sorted(rows, key=lambda row: [*map(order_key, row[:columns])])
    return [row[-1] for row in ordered]


def _applied(store: Store, function: Callable[[list[Any]], Any], values: list[Any]) -> Any:
    if not values:
        return NO_MATCH
    if function is not sum and not _needs_no_order(function):
        values = _prepared(function, values)
    with store:
        return function(values)


def _prepared(function: object, values: list[Any]) -> list[Any]:
    """For the library functions that would refuse RDF numbers, or put cells in the wrong order."""
    name = getattr(function, "__name__", None)
    known_as = (getattr(function, "__module__", None), name)
    if known_as in _NEED_PLAIN_NUMBERS:
        # A literal's sum is a plain number. Any other item raises the error that says how to get one.
        return [value + 0 if isinstance(value, Item) else value for value in values]  # type: ignore[operator]
    if known_as in _SORTING:
        warn_if_misordered(values, f"aggregate({name}, …)")
    return values
