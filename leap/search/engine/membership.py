"""What member() finds in a collection.

A test must agree with the loop that binds, but Python's `in` often does not. It finds a substring of a text,
a label of a Series, and the start of a key of a MultiIndex. With an array it broadcasts, so (1, 9) is "in"
[[1, 2], [3, 4]]. Neither NumPy nor pandas is imported here: whoever has one of their objects has done that.
"""

import sys
from collections.abc import Iterator
from typing import Any

from leap.language.foreign_values import is_array
from leap.language.sets import Set
from leap.language.terms import sort_terms
from leap.support.user_warnings import warn_user
from leap.support.wording import brief

_PLAIN_COLLECTIONS = frozenset({list, tuple, set, frozenset, dict, range, Set})


def members(collection: Any) -> Iterator[Any]:
    if isinstance(collection, (set, frozenset)):
        return (term for term in sort_terms(collection) if term in collection)
    if type(collection) not in _PLAIN_COLLECTIONS:
        _warn_of_frame(collection)
    try:
        return iter(collection)  # type: ignore[no-any-return]
    except TypeError:
        raise TypeError(f"member() needs a collection, but the search gave it {brief(collection)}.") from None


def tuple_members(collection: Any) -> Iterator[Any]:
    """The members that a pattern such as (x, y) is matched with."""
    if type(collection) not in _PLAIN_COLLECTIONS and _is_array(collection):
        return map(_as_tuples, collection.tolist())
    return members(collection)


def is_member(value: Any, collection: Any) -> bool:
    if type(collection) in _PLAIN_COLLECTIONS:
        return value in collection
    if isinstance(collection, (str, bytes)) or not hasattr(collection, "__contains__"):
        return value in members(collection)
    if _is_array(collection):
        if isinstance(value, (tuple, list)) or _is_array(value):
            return _as_tuples(value) in tuple_members(collection)
    elif type(collection).__module__ != "builtins" and "pandas" in sys.modules:
        return _is_member_with_pandas(value, collection, sys.modules["pandas"])
    return value in collection


def _is_member_with_pandas(value: Any, collection: Any, pandas: Any) -> bool:
    if isinstance(collection, (pandas.Series, pandas.api.extensions.ExtensionArray)):
        elements = collection.tolist()
        try:
            return value in elements
        except TypeError:  # A comparison with NA is neither true nor false.
            if value is pandas.NA:
                return any(element is value for element in elements)
            return value in [element for element in elements if element is not pandas.NA]
    if isinstance(collection, pandas.MultiIndex):
        return isinstance(value, tuple) and len(value) == collection.nlevels and value in collection
    _warn_of_frame(collection)
    return value in collection


def _is_array(given: Any) -> bool:
    """One without dimensions is a number, not a collection."""
    return is_array(given) and given.ndim > 0


def _as_tuples(given: Any) -> Any:
    if _is_array(given):
        given = given.tolist()
    if isinstance(given, (tuple, list)):
        return tuple(map(_as_tuples, given))
    return given


def _warn_of_frame(collection: object) -> None:
    if isinstance(collection, getattr(sys.modules.get("pandas"), "DataFrame", ())):
        warn_user(
            "member() goes over the headings of a DataFrame, not its cells. Write member(x, frame[heading]) "
            "for a column, member((x, y), list(frame.itertuples(index=False))) for the rows, or "
            "member(x, frame.columns) for the headings."
        )
