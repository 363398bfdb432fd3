"""Stores, their branches, and which store is current."""

from __future__ import annotations

import atexit
import threading
import weakref
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from contextvars import ContextVar
from functools import partial
from itertools import islice
from operator import attrgetter
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, NoReturn, Protocol, Self, TypeAlias, TypeVar

from leap.errors import FileError, SailError, SearchError
from leap.language.expressions import Expression
from leap.language.foreign_values import refuse_foreign
from leap.language.functions import as_function
from leap.language.items import Item, item
from leap.language.terms import ATOMS, Parts, Term, checked_term, sort_terms, within
from leap.language.triples import Triple, trusted_triple
from leap.storage.changes import ChangeSet, apply_to_tables
from leap.storage.listeners import Listener, Listeners, Reactor
from leap.storage.reminders import remind_of
from leap.storage.triple_set import Tables
from leap.support.advice import Advisable
from leap.support.gc_pause import collector_paused
from leap.support.operations import operation, operations, through_its_calls, touches_nothing, unknown_reach
from leap.support.subscriptions import Subscription
from leap.support.wording import brief

T = TypeVar("T")
# Empty until this job opens a store. Hot paths test this first, so other programs never look for a replica.
HAS_OPENED: set[bool] = set()
_BATCH = 20_000  # Rows of a file between two reports of progress.

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from leap.durable.replica import Replica
    from leap.files.common import LoadedRows

    _constructor = staticmethod
else:

    class _constructor(staticmethod):
        """Called on a store, it would leave that store as it was."""

        def __get__(self, store: object, owner: type | None = None) -> Any:
            return self.__func__ if store is None else self._refuse

        def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
            name = f"Store.{self.__name__}(…)"
            raise TypeError(f"{name} returns a new store. To add to this one, write store.update({name}).")


class Loans(Protocol):
    """The triples that are out of a store, and will come back. A call that would remove them misses them."""

    def note_erasing(self, pattern: Parts, matches: Iterable[Parts]) -> None: ...

    def note_deleting(self, it: Item) -> None: ...


@operations
class Store(Advisable):
    """A set of triples. `with store:` makes it the current store for the block.

    make(), erase(), foreach() and the like work on the current store. Each thread starts with an empty one.
    `len(store)` counts its triples, `triple in store` tests one, which may hold ANY, and iterating gives them
    in canonical order. A store can be pickled, and so sent to another job.
    """

    __slots__ = (
        "__weakref__",
        "_heard",
        "_listeners",
        "_loans",
        "_loose_items",
        "_origin",
        "_parent",
        "_prefixes",
        "_reminder",
        "_replica",
        "_tables",
    )

    def __init__(self, *_refused: NoReturn, **_refused_options: NoReturn) -> None:
        if _refused or _refused_options:
            raise TypeError(
                "Store() takes no arguments. It holds triples: add them with update(), or read a file with "
                "Store.load(path). For SimPy's Store, use Buffer(capacity) from sail_leap.simulation."
            )
        self._tables = Tables()
        self._listeners: Listeners | None = None
        self._heard: Container[Term] = ()  # The attributes whose changes must go through _change().
        self._loans: Loans | None = None  # Once anything has been claimed from it.
        # Weak, so that a long line of branches keeps alive only those that the program holds.
        self._parent: weakref.ref[Store] | None = None
        self._origin: Tables | None = None  # A branch's triples when it was made or last committed.
        self._prefixes: dict[str, str] = {}
        # An opened store keeps a datum for an item that it never mentions. A copy of it must not lose that.
        self._loose_items: Sequence[Item] = ()
        self._reminder: Subscription | None = None  # Until a store that was loaded is first made current.
        self._replica: Replica | None = None  # For an opened store: what keeps it in step with its database.

    def __len__(self) -> int:
        return self._caught_up().size

    def __iter__(self) -> Iterator[Triple]:
        return map(trusted_triple, self._caught_up().everything())

    @operation(through_its_calls)
    def __contains__(self, triple: object) -> bool:
        if not isinstance(triple, Triple):
            raise TypeError(f"A store holds triples, but got {brief(triple)}. Write a(o, v) in store.")
        check_ground(triple._parts, "`in`")
        return any(True for _ in self._caught_up().matching(*triple._parts))

    @touches_nothing
    def __enter__(self) -> Self:
        if self._reminder is not None:
            self._cancel_reminder()
        outer_store = CURRENT.get(None)
        outer_block = _innermost.get()
        block: _Block = [outer_store, outer_block]
        try:
            block.append(_innermost.set(block))
            CURRENT.set(self)
        except BaseException:  # After Ctrl-C here, no __exit__ will follow.
            CURRENT.set(outer_store)
            _innermost.set(outer_block)
            raise
        return self

    @touches_nothing
    def __exit__(self, *exception: object) -> None:
        # A generator that was paused inside the block may be closed from some other process.
        block = _innermost.get()
        if CURRENT.get(None) is not self or not block:
            return
        outer_store, outer_block, token = block
        CURRENT.set(outer_store)
        try:
            _innermost.reset(token)
        except ValueError:  # It was entered in another context, where it may still be open.
            _innermost.set(outer_block)
        else:
            block.clear()

    def __repr__(self) -> str:
        if self._replica is not None:
            return self._replica.describe()
        kind = "Store" if self._parent is None else "Store (a branch)"
        return f"<{kind} of {len(self)} triples>"

    def __reduce__(self) -> tuple[Any, ...]:
        rows = list(self._caught_up().everything())
        # The items go first, oldest first, so that those which are new to the receiver keep their order.
        mentioned = sort_terms({term for term in within(rows) if isinstance(term, Item)})
        return Store, (), (mentioned, rows, self._prefixes)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        _, rows, *prefixes = state  # The first release had no prefixes.
        self.update(map(trusted_triple, rows))
        self._prefixes = dict(*prefixes)

    @property
    def prefixes(self) -> dict[str, str]:
        """A dict from prefix to IRI, which is loaded and saved with the formats that have them."""
        if self._replica is not None:
            return self._replica.prefixes()
        return self._prefixes

    @prefixes.setter
    def prefixes(self, prefixes: Mapping[str, str]) -> None:
        as_one_change(self, setattr, self, "_prefixes", checked_prefixes(prefixes))

    @operation(through_its_calls)
    def update(self, triples: Iterable[Triple | tuple[Any, Any, Any]]) -> None:
        """Add exactly these triples, without the ones inside them, and set off no theorems.

        `triples` is any iterable of Triples or (attribute, object, value) tuples, such as another store. If
        one is refused, with a TypeError, none is added. For many triples it is quicker than make().
        """
        if isinstance(triples, Triple):
            raise TypeError(f"update() needs many triples. Write update([{triples!r}]), or use make().")
        rows = [_parts_of(triple) for triple in triples]
        with collector_paused():
            apply_change(self, ChangeSet(made=rows))

    def branch(self) -> Store:
        """A new store with the same triples and theorems. Neither sees the other's later changes.

        It takes constant time, and the two share all that neither has changed. Datums belong to items, so
        they are not branched. See commit().
        """
        if self._reminder is not None:
            self._cancel_reminder()
        if HAS_OPENED:
            self._caught_up()
        return branch_as_it_is(self)

    def commit(self) -> None:
        """Apply to the parent what this branch has gained and lost since it was made or last committed.

        That is one change, which sets off no theorems. Its cost follows its size, not the store's. It is a
        SailError if this is no branch, or the program has let go of its parent.
        """
        if self._parent is None or self._origin is None:
            raise SailError("commit() needs a store that came from branch() or suppose().")
        parent = self._parent()
        if parent is None:
            raise SailError("commit() has nowhere to go: nothing refers to this branch's parent any more.")
        change = self._tables.change_since(self._origin)
        committed = self._tables.fork()
        apply_change(parent, ChangeSet(sort_terms(change.erased), sort_terms(change.made)))
        self._origin = committed  # Last, so that a commit that was cut short can be repeated.

    def save(self, path: str | PathLike[str]) -> None:
        """Write the store to `path`: a .leap file, a table or RDF, as the suffix says.

        Only a .leap file keeps every kind of term, and datums. What cannot be written is a FileError, and
        then the old file is left whole. So is a file that some job has open. An opened store's copy includes
        the triples that are claimed.
        """
        from leap.files.formats import save

        tables = self._tables
        loose_items = self._loose_items
        if self._replica is not None:
            tables = self._replica.tables_with_claims()
            loose_items = self._replica.loose_items()
        save(tables, checked_prefixes(self._prefixes), loose_items, path)

    @_constructor
    def open(where: str | PathLike[str]) -> Store:
        """A store that is kept in a .leap file, or at an address such as "postgresql://host/database".

        It is created if need be, and a file that save() wrote is upgraded. Each change is in the database
        when its call returns, and each search starts from all that any job has committed. Any number of jobs
        and threads may each open it. To search it, write `with store:`.

        Opening costs about as much as loading, since the whole store is held in memory. If it cannot be
        opened, read or written, that is a FileError.
        """
        from leap.durable.opening import open_store
        from leap.language.cell_comparisons import check_next_comparisons

        store = open_store(where)
        check_next_comparisons()
        if CURRENT.get(None) is None and _default.store._replica is None:  # No store has been chosen.
            store._reminder = remind_of("open", _default.store._tables)
        return store

    def close(self) -> None:
        """Let go of an opened store, as the end of the job does. Any later use of it is a FileError.

        What it has claimed comes back. Closing it again, or a store that was not opened, does nothing.
        """
        if self._replica is not None:
            self._cancel_reminder()
            self._replica.close()

    @touches_nothing
    def transaction(self) -> AbstractContextManager[None]:
        """`with store.transaction():` makes the block's changes and datums all take effect, or none.

        An exception undoes them. No other process runs meanwhile, so waiting is a ProcessError, and cause()
        and sprout() take effect afterwards, if it succeeds. Transactions nest. This does not make the store
        current.

        On an opened store, jobs' transactions happen one after another, so what the block has read still
        holds when it writes. Waiting 30 seconds for another job's is a FileError.
        """
        from leap.transactions import TransactionBlock

        return TransactionBlock(self)

    def make_current(self) -> None:
        """Make this the thread's default store, which is current wherever no `with` block names another.

        That is for a notebook, whose cells cannot share a `with`.
        """
        self._cancel_reminder()
        is_default_pinned = CURRENT.get(None) is _default.store and not _innermost.get()  # As under gevent.
        if is_default_pinned:
            CURRENT.set(self)
        _default.store = self

    @_constructor
    def load(
        path: str | PathLike[str],
        *,
        columns: str | Sequence[str] | None = None,
        key: str | None = None,
        encoding: str | None = None,
        literals: Literal["exact", "values"] = "exact",
    ) -> Store:
        """A new store with the triples of a .leap file, a table or RDF. To search it, write `with store:`.

        A table is a .csv, .tsv, .txt, .json, .jsonl or .xlsx file. If it has a row for each thing, `key` is
        the heading of the column that names the things, and each other cell gives heading(key, cell).
        Otherwise each row is a triple, and `columns` may give each column's role, as in
        "relation,subject,object", or the header's own names for the subject, relation and object.

        `encoding` is that of a text file. With literals="values", numbers and dates become Python's own.
        A file that cannot be read, or could be read in two ways, is a FileError.

        It also takes what open() takes, and gives a copy of that store, with the triples that are claimed.
        """
        return _awaiting_use(load_store(path, columns, key, encoding, literals), "load")

    def to_dot(self) -> str:
        """The store as Graphviz source: an arrow from object to value for each triple."""
        from leap.files.pictures import to_dot

        return to_dot(self._caught_up())

    def to_networkx(self) -> Any:
        """A networkx MultiDiGraph with an edge from object to value for each triple, keyed by attribute.

        It is a SailError if networkx is not installed.
        """
        from leap.files.networks import to_networkx

        return to_networkx(self._caught_up())

    @_constructor
    def from_networkx(graph: Any, *, attribute: str = "attribute") -> Store:
        """A new store with a triple for each edge. `attribute` names the edge data that labels it."""
        from leap.files.networks import from_networkx

        store = Store()
        store.update(from_networkx(graph, attribute))
        return _awaiting_use(store, "from_networkx")

    @_constructor
    def from_pandas(frame: Any, *, index: Hashable | None = None) -> Store:
        """A new store with item(column)(row, value) for each cell that is not missing.

        `row` is the value in the column named by `index`, or else in the frame's own index.
        """
        from leap.files.frames import from_pandas

        return _awaiting_use(_store_of(from_pandas(frame, index)), "from_pandas")

    def to_rdflib(self) -> Any:
        """An rdflib Graph with what saving the store as RDF would write.

        It is a SailError if rdflib is not installed.
        """
        from leap.files.rdf.graphs import to_rdflib

        return to_rdflib(self._caught_up(), checked_prefixes(self._prefixes))

    @_constructor
    def from_rdflib(graph: Any) -> Store:
        """A new store with what loading an rdflib Graph from a file would give."""
        from leap.files.rdf.graphs import from_rdflib

        return _awaiting_use(_store_of(from_rdflib(graph)), "from_rdflib")

    def _repr_html_(self) -> str:
        from leap.files.pictures import to_html

        return to_html(self._caught_up())

    def _caught_up(self) -> Tables:
        """For a read by the program, which must start from all that other jobs have committed."""
        if HAS_OPENED and self._replica is not None:
            self._replica.catch_up()
        return self._tables

    def _note_listeners(self) -> None:
        if self._replica is not None:
            self._heard = _EVERY_ATTRIBUTE
        else:
            self._heard = self._listen().attributes()

    def _cancel_reminder(self) -> None:
        reminder = self._reminder
        self._reminder = None
        if reminder is not None:
            reminder.close()

    def _listen(self) -> Listeners:
        if self._listeners is None:
            self._listeners = Listeners()
        return self._listeners

    @property
    def _observers(self) -> tuple[Any, ...]:
        """The first manual's example subscribes with `store._observers += (observer,)`."""
        return ()

    @_observers.setter
    def _observers(self, observers: tuple[Any, ...]) -> None:
        for observer in observers:
            subscribe_to_store(partial(observer.changed, self), store=self)

    def _change(self, change: ChangeSet) -> ChangeSet:
        """What make() and erase() do: unlike other changes, theirs set off theorems."""
        listeners = self._listeners
        if listeners is not None and listeners.reactor is not None:
            return as_one_change(self, listeners.reactor.change, self, change)
        if HAS_OPENED and self._replica is not None:
            return self._replica.apply(change)
        return apply_to_tables(change, self._tables, listeners)


class _EveryAttribute:
    def __contains__(self, attribute: object) -> bool:
        return True


_EVERY_ATTRIBUTE = _EveryAttribute()


def _parts_of(given: object) -> Parts:
    """One of update()'s triples, checked."""
    parts: Any = given._parts if isinstance(given, Triple) else given
    if not isinstance(parts, tuple) or len(parts) != 3:
        refuse_foreign(parts[0] if isinstance(parts, tuple) and parts else parts)
        raise TypeError(f"update() needs triples, but got {brief(given)}. Write a(o, v) or Triple(a, o, v).")
    if ATOMS.issuperset(map(type, parts)):
        return parts
    is_a_plain_tuple = parts is given
    if is_a_plain_tuple and type(parts[0]) not in ATOMS:
        refuse_foreign(parts[0])
    return checked_term(parts)  # type: ignore[no-any-return]


def checked_prefixes(given: object) -> dict[str, str]:
    rule = 'prefixes must be like {"schema": "https://schema.org/"}'
    if not isinstance(given, Mapping):
        raise TypeError(f"{rule}, but got {brief(given)}.")
    wrong = {name: iri for name, iri in given.items() if not (isinstance(name, str) and isinstance(iri, str))}
    if wrong:
        raise TypeError(f"{rule}, but got {brief(wrong)}.")
    return {str(name): str(iri) for name, iri in given.items()}  # rdflib's namespaces are subclasses.


def check_ground(parts: Iterable[Term], user: str) -> None:
    """Raise if a pattern holds variables."""
    for part in within(parts):
        if isinstance(part, Expression):
            raise SearchError(
                f"{user} got {part!r}, which is a search variable, or made from one, and has no value here. "
                "Write ANY to match anything, or search with foreach()."
            )


CURRENT: ContextVar[Store | None] = ContextVar("sail_leap current store")
# An open `with store:` holds the outer store, the outer block, and a token of the context in which it began.
# A process inherits the blocks that its sprouter is in. So a block is emptied when it ends, or else a long
# line of processes would keep every ancestor's store alive.
_Block: TypeAlias = list[Any]
_innermost: ContextVar[_Block | None] = ContextVar("sail_leap store blocks", default=None)


class _DefaultStore(threading.local):
    def __init__(self) -> None:
        self.store = Store()


_default = _DefaultStore()


def current_store() -> Store:
    """The store of the innermost `with` block, or else this thread's default store."""
    store = CURRENT.get(None)
    return _default.store if store is None else store


def current_tables() -> Tables:
    """Those of the current store, caught up.

    Each look-up calls this, so it makes no call that it can spare.
    """
    store = CURRENT.get(None)
    if store is None:
        store = _default.store
    if HAS_OPENED and store._replica is not None:
        store._replica.catch_up()
    return store._tables


@operation(unknown_reach)
def suppose(*_refused: NoReturn) -> Store:
    """A branch of the current store, for `with suppose():`. Its changes are dropped unless committed.

    It takes constant time. To keep the changes, write `with suppose() as branch:` and call branch.commit().
    """
    if _refused:
        raise TypeError(
            f"suppose() takes no facts. Write `with suppose():`, and in it make({brief(_refused[0])})."
        )
    return current_store().branch()


def load_store(
    path: str | PathLike[str],
    columns: str | Sequence[str] | None,
    key: str | None,
    encoding: str | None,
    literals: str,
    progress: Callable[[int, int], None] | None = None,
) -> Store:
    from leap.files.addresses import is_postgres, shown
    from leap.files.formats import check_literals, read

    if is_postgres(path) or str(path).lower().endswith(".leap"):
        from leap.durable.opening import is_shared, read_shared

        if is_shared(path):
            if (columns, key, encoding) != (None, None, None):
                raise FileError(
                    f"{shown(path)}: only a table or a text file has columns, a key or an encoding."
                )
            check_literals(literals)
            return _store_of(read_shared(path), progress)
    return _store_of(read(path, columns, key, encoding, literals), progress)


def _store_of(contents: LoadedRows, progress: Callable[[int, int], None] | None = None) -> Store:
    from leap.language.cell_comparisons import check_next_comparisons

    store = Store()
    size, rows, store._prefixes, loose_names = contents
    with store, collector_paused():  # The rows assign datums, which no opened store must take for its own.
        for done in range(0, size + 1, _BATCH):
            if progress is not None:
                progress(done, size)
            store.update(islice(rows, _BATCH))
    store._loose_items = list(map(item, loose_names))
    check_next_comparisons()
    return store


def _awaiting_use(store: Store, maker: str) -> Store:
    if store._tables.size and current_store()._replica is None:
        store._reminder = remind_of(maker, current_store()._tables)
    return store


@operation(unknown_reach)
def subscribe_to_store(
    listener: Listener, *, attributes: Iterable[Term] | None = None, store: Store | None = None
) -> Subscription:
    """Call listener("make" or "erase", (attribute, object, value)) after each triple that changes.

    `store` is by default the current one, and `attributes` by default all. Changes to other attributes cost
    nothing more. It lasts until the Subscription that it returns is closed.

    The listener must not wait. If it raises, or Ctrl-C strikes, the change stays, and all the listeners of
    that triple are told once more. On an opened store such a change is undone, as a failed transaction is.
    There it also hears other jobs' changes, when this one catches up.
    """
    heard = current_store() if store is None else store
    if not isinstance(heard, Store):
        raise TypeError(f"subscribe_to_store() needs a Store for store=, but got {brief(store)}.")
    if isinstance(attributes, Item | str | Triple):
        raise TypeError(f"attributes= takes several. Write attributes=[{attributes!r}].")
    if attributes is None:
        chosen = None
    else:
        chosen = tuple(dict.fromkeys(map(checked_term, attributes)))
    heard._caught_up()  # What other jobs did before now is no news.
    return listen_to(heard, as_function(listener, "subscribe_to_store()"), chosen)


def listen_to(heard: Store, listener: Listener, chosen: Sequence[Term] | None = None) -> Subscription:
    """subscribe_to_store() for the library's own use, which may be in the middle of a change."""
    listeners = heard._listen()
    key = object()

    def cancel() -> None:
        listeners.remove(key, chosen)
        heard._note_listeners()

    listeners.add(key, listener, chosen)
    heard._note_listeners()
    return Subscription(cancel)


# For other packages. As attributes, these would be part of the public Store.
tables_of: Callable[[Store], Tables] = attrgetter("_tables")
replica_of: Callable[[Store], Replica | None] = attrgetter("_replica")
loans_of: Callable[[Store], Loans | None] = attrgetter("_loans")


def set_loans(store: Store, loans: Loans) -> None:
    store._loans = loans


def apply_change(store: Store, change: ChangeSet) -> ChangeSet:
    """Apply it whole, and set off no theorem. Returns the part that made a difference."""
    if HAS_OPENED and store._replica is not None:
        return store._replica.apply(change)
    return apply_to_tables(change, store._tables, store._listeners)


def branch_as_it_is(store: Store) -> Store:
    """Without catching up, and so also for the middle of a switch."""
    branch = Store()
    branch._parent = weakref.ref(store)
    branch._tables = store._tables.fork()
    branch._origin = store._tables.fork()
    branch._prefixes = store._prefixes.copy()
    reactor = reactor_of(store)
    if reactor is not None:
        set_reactor(branch, reactor.for_branch())
    return branch


def as_one_change(store: Store, function: Callable[..., T], *arguments: Any) -> T:
    """For a function that reads the store and then changes it. No other job must come in between."""
    if HAS_OPENED and store._replica is not None:
        return store._replica.run(function, *arguments)
    return function(*arguments)


def held_still(store: Store) -> AbstractContextManager[None]:
    """It catches up now. In the block, this process's reads do not, so that they agree with one another."""
    if store._replica is None:
        return nullcontext()
    store._replica.catch_up()
    return store._replica.not_catching_up()


_opened: weakref.WeakSet[Store] = weakref.WeakSet()


def attach(store: Store, replica: Replica) -> None:
    """Make it an opened store."""
    HAS_OPENED.add(True)
    store._replica = replica
    store._note_listeners()
    _opened.add(store)


@atexit.register  # On import, so that it comes after the processes' clean-ups, which may still use a store.
def _close_opened_stores() -> None:
    for store in list(_opened):
        with suppress(SailError):
            store.close()


def reactor_of(store: Store) -> Reactor | None:
    if store._listeners is None:
        return None
    return store._listeners.reactor


def set_reactor(store: Store, reactor: Reactor) -> None:
    store._listen().reactor = reactor
    store._note_listeners()
