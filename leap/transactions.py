"""Transactions, on any store.

A transaction changes memory as it goes, so that it can read its own changes, and keeps a trail by which to
undo them. On an opened store it also holds the database's lock from beginning to end, and writes the trail's
net change when it commits. Each single change to an opened store is one of these too.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import ref

from leap.errors import FileError, SailError
from leap.storage.changes import apply_to_tables
from leap.store import CURRENT, Store, current_store
from leap.support.operations import operation, touches_nothing, unknown_reach
from leap.support.this_thread import this_thread
from leap.support.user_warnings import warn_user
from leap.trail import Trail

if TYPE_CHECKING:
    from leap.durable.replica import Replica, Savepoint

T = TypeVar("T")


class AtomicSection:
    """Keeps other processes from running. This package has none, so `processes` supplies a subclass."""

    __slots__ = ()

    def begin(self) -> None:
        pass

    def end(self, has_succeeded: bool) -> None:
        """It may be called without begin(), and more than once."""


_atomic_section = AtomicSection


def keep_processes_out_with(section: type[AtomicSection]) -> None:
    global _atomic_section
    _atomic_section = section


class Transaction:
    """One attempt. Within another it is a savepoint, which can be undone by itself."""

    __slots__ = (
        "_has_begun",
        "_has_tried_to_write",
        "_is_written",
        "_own_part",
        "_patience",
        "_prefixes",
        "_replica",
        "_savepoint",
        "_section",
        "_store",
        "_thread",
        "_trail",
    )

    def __init__(self, store: Store, patience: float | None = None) -> None:
        """`patience` is how many seconds to wait for another job's transaction, if not the usual."""
        self._store = store
        self._replica = store._replica
        self._patience = patience
        self._thread = this_thread.id
        self._section = _atomic_section()
        self._trail = Trail(store, partial(_is_in_thread, self._thread))
        self._savepoint: Savepoint | None = None
        self._has_begun = False
        self._has_tried_to_write = self._is_written = False
        self._own_part: Transaction | None = None  # See _pass_on_arrivals().

    @property
    def has_committed(self) -> bool:
        return self._is_written and (self._own_part is None or self._own_part.has_committed)

    def run(self, function: Callable[..., T], *arguments: Any) -> T:
        try:
            self.begin()
            result = function(*arguments)
            self.commit()
        finally:
            try:
                self.end()
            except KeyboardInterrupt:
                self.end()  # In case it was cut short.
                raise
        return result

    def begin(self) -> None:
        """Whatever happens in it, end() must follow."""
        replica = self._replica
        self._section.begin()
        if replica is not None:
            self._savepoint = replica.savepoint()
            replica.lock(self._patience)
        self._prefixes = self._store._prefixes.copy()
        self._has_begun = True
        self._trail.__enter__()
        if replica is not None and self._savepoint is not None and self._savepoint.is_outermost:
            if replica.has_arrivals():
                self._pass_on_arrivals(replica)
            replica.keep_datums_from_other_replicas()

    def _pass_on_arrivals(self, replica: Replica) -> None:
        """Listeners must hear of other jobs' changes before this one's, and so while it has the lock.

        What they do about those must stand even if the caller fails. So the caller gets a nested transaction.
        """
        try:
            replica.pass_on_arrivals()
        finally:
            self._own_part = Transaction(self._store)
            self._own_part.begin()

    def commit(self) -> None:
        if self._own_part is not None:
            self._own_part.commit()
            self._own_part.end()
        self._write()

    def _write(self) -> None:
        self._has_tried_to_write = True
        if self._replica is not None and self._savepoint is not None and self._savepoint.is_outermost:
            self._replica.commit(self._trail.change(), self._note_commit)
        else:
            self._note_commit()

    def _note_commit(self) -> None:
        self._is_written = True

    def end(self) -> None:
        """Undo what has not been committed, and let other jobs and processes go on. It can be repeated."""
        try:
            if self._has_begun and not self._is_written:
                self._keep_what_listeners_did()
            if self._has_begun and not self._is_written:
                self._undo()
        except Exception:  # As a rule a listener's, and then the change is undone all the same.
            if self._replica is not None:
                self._replica.distrust_memory()
            self._release()
            raise
        self._release()

    def _keep_what_listeners_did(self) -> None:
        if self._own_part is not None:
            self._own_part.end()
            if not (self._own_part.has_committed or self._has_tried_to_write):
                with suppress(FileError):  # The caller's own error is on its way.
                    self._write()

    def _undo(self) -> None:
        self._store._prefixes = self._prefixes
        # Not through apply_change(), since an opened store may have been closed by the failure.
        apply_to_tables(self._trail.change().inverse(), self._store._tables, self._store._listeners)
        if self._replica is not None:
            left_over = self._trail.change()  # What listeners have made of the undoing.
            if left_over.erased or left_over.made:
                self._replica.distrust_memory()

    def _release(self) -> None:
        self._has_begun = False
        self._trail.__exit__()
        if self._replica is not None and self._savepoint is not None:
            self._replica.release(self._savepoint, self._is_written)
            self._savepoint = None
        self._section.end(self._is_written)


def _is_in_thread(thread: int) -> bool:
    return this_thread.id == thread


class _SureExit:
    """An __exit__ that is noticed even if Ctrl-C strikes before its first line.

    No `try` can guard that moment, and a transaction that stayed open would swallow all later changes. But
    the `with` statement lets go of the method when it has called it, and a weak reference hears of that.
    """

    def __init__(self, method: Callable[..., None]) -> None:
        self._method = method

    def __get__(self, block: TransactionBlock | None, owner: type) -> Callable[..., None]:
        if block is None:
            return self._method
        bound = partial(self._method, block)
        if block._transaction is None:
            block._exit_watcher = ref(bound, block._abandon)
        return bound


class TransactionBlock:
    """What store.transaction() returns."""

    __slots__ = ("_exit_watcher", "_store", "_transaction", "_versions_before")

    def __init__(self, store: Store) -> None:
        self._store = store
        self._transaction: Transaction | None = None
        self._exit_watcher: object = None

    @operation(unknown_reach)
    def __enter__(self) -> None:
        if self._transaction is not None:
            raise SailError(
                "This transaction is in use. Write `with store.transaction():` again to nest one."
            )
        self._transaction = Transaction(self._store)
        try:
            self._transaction.begin()
            self._versions_before = self._versions()
        except BaseException:
            self._abandon()
            raise

    @touches_nothing
    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        try:
            if kind is None and self._transaction is not None:
                self._warn_if_it_changed_the_wrong_store()
                self._transaction.commit()
        finally:
            try:
                self._abandon()
            except KeyboardInterrupt:
                self._abandon()  # In case it was cut short.
                raise

    if not TYPE_CHECKING:
        __exit__ = _SureExit(__exit__)

    def _versions(self) -> tuple[int, int] | None:
        """Its store's and the default store's, if the program may have forgotten to make its own current."""
        current = current_store()
        if self._store._replica is None or CURRENT.get(None) is not None or current is self._store:
            return None
        if not current._tables.size:  # An empty one warns by itself (`storage/reminders.py`).
            return None
        return self._store._tables.version, current._tables.version

    def _warn_if_it_changed_the_wrong_store(self) -> None:
        versions = self._versions()
        if self._versions_before is None or versions is None:
            return
        own_before, default_before = self._versions_before
        own, default = versions
        if own == own_before and default != default_before:
            warn_user(
                "This transaction has changed the default store, and not its own, since it does not make "
                "that current. Write `with store, store.transaction():`."
            )

    def _abandon(self, *_: object) -> None:
        try:
            if self._transaction is not None:
                self._transaction.end()
        except Exception:
            self._transaction = self._exit_watcher = None
            raise
        self._transaction = self._exit_watcher = None

    def __repr__(self) -> str:
        return "<transaction, for a `with` block>"
