"""The helpers that compiled searches call. This module's names are their globals."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any, NoReturn

from leap.errors import SearchError, note_once
from leap.language.conditions import Rows
from leap.language.expressions import Var, Wildcard
from leap.language.items import ANY
from leap.language.literal_items import LiteralItem, same_value
from leap.language.terms import ATOMS, Term, checked_pattern
from leap.language.triples import Triple
from leap.search.engine.aggregation import NO_MATCH, aggregated, remembered
from leap.search.engine.membership import is_member, members, tuple_members
from leap.storage.index import leaf_holds
from leap.storage.shapes import by_shape
from leap.store import Store, current_store

__all__ = [
    "ANY",
    "NO_MATCH",
    "LiteralItem",
    "Triple",
    "Var",
    "Wildcard",
    "aggregated",
    "by_shape",
    "current_store",
    "is_member",
    "leaf_holds",
    "members",
    "partial",
    "remembered",
    "same_value",
    "tuple_members",
]


def as_term(value: Any) -> Term:
    if type(value) in ATOMS:
        return value
    return checked_pattern(value)


def call_in(store: Store, function: Callable[..., Any], *arguments: Any) -> Any:
    with store:
        return function(*arguments)


def test_in(store: Store, function: Callable[..., Any], *arguments: Any) -> bool:
    with store:
        return bool(function(*arguments))  # It may return a triple, whose truth depends on the store.


def has_match(rows: Rows) -> bool:
    with closing(rows):
        for _ in rows:
            return True
    return False


def unique(rows: Rows) -> Rows:
    seen: set[Any] = set()
    unhashable: list[Any] = []
    with closing(rows):
        for row in rows:
            try:
                if row in seen:
                    continue
                seen.add(row)
            except TypeError:
                if row in unhashable:
                    continue
                unhashable.append(row)
            yield row


def or_else(rows: Rows, default: tuple[Any, ...]) -> Rows:
    row = None
    with closing(rows):
        for row in rows:
            yield row
    if row is None:
        yield default


def distinct(*values: Any) -> bool:
    try:
        return len(set(values)) == len(values)
    except TypeError:
        return not any(value in values[:at] for at, value in enumerate(values))


def explain_comparison(error: TypeError) -> None:
    """Python's message names the two types, and is all that tells which comparison has failed."""
    words = str(error).replace("'", " ").split()
    if "datetime.date" in words and "datetime.datetime" in words:
        note_once(
            error,
            "Some of these values are dates, and some have a time of day too. To compare the days, write "
            "call(lambda v: date(v.year, v.month, v.day), d) for the variable d, and compare that.",
        )
    elif "Item" in words and ("datetime.date" in words or "datetime.datetime" in words):
        note_once(
            error,
            'A cell is an item, unless it is a date like 2024-01-31 and is loaded with literals="values". '
            "To leave out the other cells, first test where(isinstance, d, date).",
        )


def refuse_variable(variable: Var) -> NoReturn:
    raise SearchError(f"member() found the variable {variable!r} in its collection. Write that as a tuple.")
