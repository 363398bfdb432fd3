"""CONNIVER's possibilities lists and if-needed methods."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, NoReturn

from leap.errors import SearchError
from leap.language.conditions import Condition
from leap.language.expressions import Var
from leap.language.items import NIC
from leap.language.triples import Triple
from leap.search.foreach import foreach
from leap.search.forms import Query
from leap.search.lambdas import open_query
from leap.store import Store, current_store
from leap.support.operations import operation, operations, unknown_reach
from matching.planner.goals import instances
from matching.planner.reactions import theorems_of, use
from matching.planner.theorems import Theorem, definer
from matching.procedures.activation import Activation, error_for_unnamed
from matching.procedures.failure import Failed
from matching.procedures.subqueries import variables_in
from matching.procedures.supervised_search import SupervisedSearch
from processes.kernel.greenlet_pool import current_routine


class _Fetch(NamedTuple):
    store: Store
    pattern: Triple
    unknowns: list[Var]
    shape: Callable[[tuple[Any, ...]], Any]  # From the unknowns' values to what foreach() would yield.


class _MethodRun(Activation):
    """A method's coroutine. What it hands over is only the news that its notes are ready."""

    __slots__ = ("noted", "serving")
    noted: list[tuple[Any, ...]]
    serving: weakref.ref[Possibilities]  # Weak, so that dropping the list unwinds the method at once.

    def hand_over(self, row: tuple[Any, ...]) -> None:
        self.noted.append(row)  # succeed() in a method is note() and au_revoir().
        self.pause()

    def pause(self) -> None:
        super().hand_over(())


class Method:
    """In a possibilities list: a method that has not run yet, or sleeps after au_revoir()."""

    def __init__(self, theorem: Theorem, arguments: dict[str, Any], fetched: _Fetch) -> None:
        self.name = theorem.name
        self._theorem = theorem
        self._fetched = fetched
        self._run = _MethodRun(theorem.name, partial(theorem._call, arguments), arguments)
        self._pauses: SupervisedSearch | None = None

    def __repr__(self) -> str:
        if self._pauses is None:
            return f"<method {self.name}>"
        return f"<method {self.name}, asleep>"

    def _next_batch(self, owner: Possibilities) -> list[Any]:
        """What takes its place in the list: its notes, then itself if it has only gone to sleep."""
        store, pattern, unknowns, shape = self._fetched
        run = self._run
        run.noted = []
        run.serving = weakref.ref(owner)
        if self._pauses is None:
            self._pauses = SupervisedSearch(run.rows(store))
        asleep = next(self._pauses, None) is not None
        found = instances(self._theorem, run.arguments, run.noted, pattern, unknowns)
        batch = list(map(shape, found))
        if asleep:
            batch.append(self)
        return batch


@operations
class Possibilities(list[Any]):
    """What fetch() returns: a list of matches and Methods, which you may read and edit like any list."""

    def try_next(self, default: Any = NIC) -> Any:
        """Pop the first match, or return `default`. A method that is reached is replaced by what it notes."""
        while self:
            entry = self.pop(0)
            if not isinstance(entry, Method):
                return entry
            batch = entry._next_batch(self)
            self[:0] = batch
        return default

    def each(self) -> Iterator[Any]:
        """Yield what try_next() gives, until the list is used up. The loop may edit the list meanwhile."""
        used_up = object()
        while (match := self.try_next(used_up)) is not used_up:
            yield match

    def sort(self, *, key: Callable[[Any], Any] | None = None, reverse: bool = False) -> None:
        """Sort the matches among themselves. Methods keep their places."""
        matches = [entry for entry in self if not isinstance(entry, Method)]
        ordered = iter(sorted(matches, key=key, reverse=reverse))
        self[:] = [entry if isinstance(entry, Method) else next(ordered) for entry in self]

    def copy(self) -> Possibilities:
        """Another list of the same entries. A method in both lists runs for whichever reaches it first."""
        return Possibilities(self)

    def __repr__(self) -> str:
        return f"Possibilities({super().__repr__()})"


@operation(unknown_reach)
def fetch(query: Query | Triple, condition: Condition | None = None) -> Possibilities:
    """A Possibilities list of the query's matches, as foreach() yields them, and then of its methods.

    It takes what foreach() takes, or one triple. The stored matches are found at once. If the query is a
    single triple, each @if_needed method for it follows them, and runs only when try_next() reaches it.
    """
    is_bare = False  # A lambda of one parameter gives values, and not tuples.
    entries: Any = query
    if isinstance(query, Triple):
        entries = []
        condition = query
    elif condition is None and not isinstance(query, list | tuple):
        entries, condition = open_query(query, "fetch()")
        is_bare = len(entries) == 1
    found = Possibilities(row[0] if is_bare else row for row in foreach(entries, condition))
    if isinstance(condition, Triple):
        store = current_store()
        unknowns = variables_in(condition)

        def shape(values: tuple[Any, ...]) -> Any:
            bindings = dict(zip(map(id, unknowns), values, strict=True))
            row = tuple([bindings.get(id(entry), entry) for entry in entries])
            return row[0] if is_bare else row

        fetched = _Fetch(store, condition, unknowns, shape)
        for theorem in theorems_of(store).catalogue.about("if_needed", tuple(condition)):
            arguments = theorem._arguments_for(condition)
            if arguments is not None:
                found.append(Method(theorem, arguments, fetched))
    return found


@operation(unknown_reach)
def if_needed(pattern: Callable[..., Triple]) -> Callable[[Callable[..., Any]], Theorem]:
    """`@if_needed(lambda x, y: a(x, y))` makes a method for that pattern, and turns it on in this store.

    The function takes the pattern's variables, and reports matches with note(). use() turns it on in other
    stores.
    """
    define = definer("if_needed", pattern)

    @operation(unknown_reach)
    def decorate(fn: Callable[..., Any]) -> Theorem:
        method = define(fn)
        use(method)
        return method

    return decorate


def _running(user: str) -> _MethodRun:
    run = current_routine()
    if not isinstance(run, _MethodRun):
        raise SearchError(f"{user} was called outside an @if_needed method. Methods are run by try_next().")
    return run


@operation(unknown_reach)
def note(*_refused: NoReturn, **bindings: Any) -> None:
    """Add one match, as parameter=value, to the batch that the running method will hand over.

    It needs a value for each unbound parameter. Outside an @if_needed method it is a SearchError.
    """
    if _refused:
        raise error_for_unnamed("note", _refused, current_routine())
    run = _running("note()")
    row = run.row_for(bindings, "note")
    if row is not None:
        run.noted.append(row)


@operation(unknown_reach)
def au_revoir(**last: Any) -> None:
    """Hand over the matches noted so far, and sleep until the list reaches this method again.

    Arguments are noted first.
    """
    run = _running("au_revoir()")
    if last:
        note(**last)
    run.pause()


@operation(unknown_reach)
def adieu(**last: Any) -> NoReturn:
    """Hand over the matches noted so far, and end. Returning does the same. Arguments are noted first."""
    _running("adieu()")
    if last:
        note(**last)
    raise Failed


@operation(unknown_reach)
def possibilities() -> Possibilities:
    """The list that the running method was reached in, without the method itself."""
    owner = _running("possibilities()").serving()
    return Possibilities() if owner is None else owner
