"""Working out an aggregate from the matches of its query."""

from collections.abc import Callable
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


def aggregated(store: Store, function: Callable[[list[Any]], Any], distinct_rows: Rows) -> Any:
    return _applied(store, function, _last_values(function, list(distinct_rows)))


def remembered(
    memory: dict[Any, Any],
    key: tuple[Any, ...],
    store: Store,
    function: Callable[[list[Any]], Any],
    rows: Rows,
) -> Any:
    """For a query that reads only the store.

    Many rows may ask for the same one, such as the greatest salary.
    """
    try:
        values = memory.get(key := (store._tables.version, key, *map(type, key)))
    except TypeError:
        return aggregated(store, function, rows)
    is_builtin = function is sum or _needs_no_order(function)  # Any other is called each time.
    if values is None:
        if len(memory) >= _MOST_REMEMBERED:
            memory.clear()
        values = _last_values(function, list(rows))
        values = memory[key] = [_applied(store, function, values)] if is_builtin else values
    return values[0] if is_builtin else _applied(store, function, values.copy())


def _needs_no_order(function: object) -> bool:
    return function is len or type(function) is Extreme


def _last_values(function: object, rows: list[tuple[Any, ...]]) -> list[Any]:
    if len(rows) > 1 and not _needs_no_order(function):
        # What is not a term has no canonical order, so the other variables must decide, or else the search.
        for columns in (len(rows[0]), len(rows[0]) - 1):
            with suppress(TypeError, SearchError):
                if len(rows[0]) == columns == 1:
                    return sort_terms(map(itemgetter(0), rows))
                rows = sorted(rows, key=lambda row: [*map(order_key, row[:columns])])
                break
    return [row[-1] for row in rows]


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
