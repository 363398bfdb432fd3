"""The conditions that come with the language, beside triples and comparisons."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Any

from leap.errors import SearchError
from leap.language.conditions import Condition, Existential, Primitive, as_condition
from leap.language.expressions import Call, Expression, Operation, Var, unbound
from leap.language.functions import as_function
from leap.language.nodes import Difference, Member, Test
from leap.search.lambdas import open_query
from leap.search.templates import builds_only
from leap.support.wording import brief


@builds_only
def exists(
    query: Callable[..., Condition | bool] | Sequence[Var], condition: Condition | bool | None = None
) -> Condition:
    """A condition with private variables: exists(lambda z: condition), or exists([z], condition) with Vars.

    It gives each binding of the outer variables once, however many values of z lead to it. If it has no outer
    variables, it stops at the first match, and can stand in an `if`.
    """
    if not isinstance(query, list | tuple):
        if condition is None:
            return Existential(*open_query(query, "exists()"))
    elif condition is not None and all(map(unbound, query)):
        return Existential(list({id(each): each for each in query}.values()), as_condition(condition))
    raise TypeError('Write exists(lambda z: condition), or exists([z], condition) with z = Var("z").')


class _OneShot:
    """An iterator. Reading it again would find it used up, and drop matches in silence."""

    def __init__(self, iterator: Iterator[Any]) -> None:
        self._iterator = iterator
        self._is_used = False

    def __iter__(self) -> Iterator[Any]:
        if self._is_used:
            raise SearchError(
                f"member() came back to {self!r}, which can be read only once. Give it a list()."
            )
        self._is_used = True
        return self._iterator

    def __repr__(self) -> str:
        return brief(self._iterator)


@builds_only
def member(x: object, collection: Iterable[Any] | Expression) -> Condition:
    """Binds `x` to each element in turn, or tests it. Sets go in canonical order.

    The elements of a pandas Series are its values, and a tuple matches a row of a NumPy array. A test takes
    constant time in a set or a dict, and reads a list, an array or a Series through.
    """
    if not isinstance(collection, Iterable) and not hasattr(collection, "__getitem__"):
        raise TypeError(f"member(x, collection) needs a collection second, but got {brief(collection)}.")
    if isinstance(collection, Iterator):
        collection = _OneShot(collection)
    return Primitive(Member, x, collection)


@builds_only
def where(fn: Callable[..., object], *args: object) -> Condition:
    """A test that passes when `fn`, called with the values of `args`, returns something true.

    Write where(is_red, x). The variables in `args` must be bound by then, or it is a SearchError. The
    optimiser moves nothing across it.
    """
    function = as_function(fn, "where()", "Write where(is_red, x), not where(is_red(x)).")
    return Primitive(Test, Call(function, args))


@builds_only
def distinct(*values: object) -> Condition:
    """A test that no two of the values are equal: distinct(x, y, z). Its variables must be bound by then."""
    if len(values) == 1 and isinstance(values[0], list | tuple | Generator):
        raise TypeError("distinct() takes the values one by one. Write distinct(*variables).")
    places = ", ".join("{}" for _ in values)
    return Primitive(Test, Operation(f"distinct({places})", values, Difference))
