"""Working out an aggregate from the matches of its query."""

from collections.abc import Callable
from contextlib import suppress
from operator import itemgetter
from typing import Any

from leap.errors import SearchError
from leap.language.conditions import Rows
from leap.language.terms import order_key, sort_terms
from leap.store import Store

NO_MATCH: Any = object()
_NEED_NO_ORDER = (len, min, max)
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
    is_builtin = function is sum or function in _NEED_NO_ORDER  # Any other is called each time.
    if values is None:
        if len(memory) >= _MOST_REMEMBERED:
            memory.clear()
        values = _last_values(function, list(rows))
        values = memory[key] = [_applied(store, function, values)] if is_builtin else values
    return values[0] if is_builtin else _applied(store, function, values.copy())


def _last_values(function: object, rows: list[tuple[Any, ...]]) -> list[Any]:
    if function not in _NEED_NO_ORDER and len(rows) > 1:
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
    with store:
        return function(values)
