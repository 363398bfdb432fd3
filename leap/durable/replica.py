"""A job's copy of an opened store, and what keeps it in step with the database."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from time import monotonic
from typing import Any, NamedTuple, TypeVar

from greenlet import getcurrent

from leap.durable.arrivals import Arrivals
from leap.durable.contents import StoredContents
from leap.durable.database import Database, Entry, LogEnd
from leap.durable.datums import DatumsToWrite, job_datums_for
from leap.durable.lines import NO_LINES, Decoded, TripleLines, decode
from leap.durable.prefixes import WrittenPrefixes
from leap.durable.registry import JobRecord, Key, Registry
from leap.errors import FileError, SailError
from leap.files.labels import label
from leap.language.conditions import Rows
from leap.language.items import Item
from leap.storage.changes import ChangeSet, apply_to_tables
from leap.storage.triple_set import Tables
from leap.store import Store
from leap.support.gc_pause import collector_paused
from leap.support.this_thread import this_thread
from leap.support.user_warnings import warn_user
from leap.support.wording import brief, counted
from leap.trail import never_undo_datums
from leap.transactions import Transaction

T = TypeVar("T")
_ORPHANS_EVERY = 0.5  # Seconds.
_PATIENCE_FOR_ORPHANS = 0.1  # A reader should not be held up for them.


class Savepoint(NamedTuple):
    is_outermost: bool
    assigned: int  # How many datums had been assigned.
    pending_records: dict[Key, JobRecord | None]


class Replica:
    def __init__(self, store: Store, database: Database) -> None:
        self.database = database
        self.registry = Registry()
        self.changed_at = monotonic()  # When any job last changed the store, as far as this one has seen.
        self.is_writing = False  # It has the lock.
        self.has_written = False  # Whether this job has ever changed a triple or a datum through it.
        self._store = weakref.ref(store)  # So that a store which the program lets go of is closed at once.
        self._thread = this_thread.id
        self._contents = StoredContents(TripleLines())
        self._job_datums = job_datums_for(database.identity)
        self._end = LogEnd(0, 0)
        self._is_in_doubt = True  # Memory may differ from what the database held at `_end`.
        self._followed_as = database.job  # After a new connection, the database may not even be the same.
        self._assigned: list[tuple[Item, Any]] = []  # In this transaction.
        self._compared: set[Item] = set()  # With the database, in this transaction.
        self._arrivals = Arrivals()
        self._readers: list[object] = []  # The greenlets that are in the middle of a search.
        self._orphans_due = 0.0

    @property
    def store(self) -> Store:
        store = self._store()
        assert store is not None
        return store

    def describe(self) -> str:
        if self.database.why_closed is not None:
            return f"<Store in {self.database.name}, closed>"
        with suppress(SailError):
            self.catch_up()
        return f"<Store of {self.store._tables.size} triples, in {self.database.name}>"

    def check_use(self) -> None:
        if self.database.why_closed is not None:
            raise self.database.cannot("use", self.database.why_closed)
        if this_thread.id != self._thread:
            raise self.database.cannot(
                "use",
                "it was opened in another thread. Open it in each thread, or pass store.branch() to read",
            )

    # Reading

    def catch_up(self) -> None:
        self.check_use()
        if self.is_writing or (self._readers and getcurrent() in self._readers):
            return
        self._catch_up_now()

    def _catch_up_now(self) -> None:
        if self._is_in_doubt:
            self._follow(None)
        else:
            self._follow(self.database.entries_after(self._end.position))
        if self.has_arrivals():
            self.pass_on_arrivals()
        if self._are_orphans_due():
            self.release_orphans()

    def may_have_news(self) -> bool:
        """For a job that waits, and so asks often: whether look_for_news() is likely to be worth its cost."""
        return (
            self.database.why_closed is not None or self._are_orphans_due() or self.database.may_have_news()
        )

    def look_for_news(self) -> None:
        """For an idle scheduler. It may be on the stack of a search whose function waits, for ask() say."""
        self.check_use()
        if not self.is_writing:
            self.database.listen()
            self._catch_up_now()

    @contextmanager
    def not_catching_up(self) -> Iterator[None]:
        reader = getcurrent()
        self._readers.append(reader)
        try:
            yield
        finally:
            self._readers.remove(reader)

    def steadied(self, rows: Rows) -> Rows:
        """For a search that calls functions. If their reads caught up, it could see half a transaction."""
        with closing(rows):
            while True:
                reader = getcurrent()
                try:  # As not_catching_up() does, which would cost five times as much for each row.
                    self._readers.append(reader)
                    row = next(rows)
                except StopIteration:
                    return
                finally:
                    self._readers.remove(reader)
                yield row

    def prefixes(self) -> dict[str, str]:
        self.catch_up()
        return WrittenPrefixes(self.store)

    def tables_with_claims(self) -> Tables:
        self.catch_up()
        tables: Tables = self.store._tables.fork()
        for record in (self.registry.records | self.registry.pending).values():
            if record is not None:
                apply_to_tables(ChangeSet(made=record.claimed()), tables, None)
        return tables

    def loose_items(self) -> list[Item]:
        return self._contents.loose_items()

    # Following other jobs

    def distrust_memory(self) -> None:
        """The next call compares everything."""
        self._is_in_doubt = True

    def _follow(self, entries: list[Entry] | None) -> None:
        """Bring memory up to date. `entries` is None if the log no longer has them all."""
        is_trusted = not self._is_in_doubt and self._followed_as == self.database.job
        if is_trusted and entries == []:
            return
        self._is_in_doubt = True  # In case this is cut short.
        if is_trusted and entries is not None:
            for entry in entries:
                self._replay(entry)
        else:
            with collector_paused():
                self._compare_everything()
        self._followed_as = self.database.job
        self._is_in_doubt = False
        self.changed_at = monotonic()

    def _replay(self, entry: Entry) -> None:
        triple_lines = self._contents.triple_lines
        gone = self._decoded(entry.removed, triple_lines)
        come = self._decoded(entry.added, triple_lines)
        self._contents.follow(gone, come)
        if come.datums:
            self._arrivals.deliveries.append(
                partial(self._job_datums.receive_entry, entry.end.position, come.datums)
            )
        self._take_in(ChangeSet(gone.triples, come.triples))
        if gone.records or come.records:
            self.registry.apply(gone.records, come.records)
        self._end = entry.end

    def _compare_everything(self) -> None:
        end, lines = self.database.everything()
        self._contents = StoredContents(TripleLines())
        everything = self._decoded(lines, self._contents.triple_lines)
        del lines
        self._contents.follow(NO_LINES, everything)

        self._job_datums = job_datums_for(self.database.identity)
        if end.position < self._end.position:
            self._job_datums.rewind()
        is_opening = self._end.position == 0
        self._arrivals.deliveries.clear()
        self._arrivals.deliveries.append(
            partial(self._job_datums.receive_all, end.position, everything.datums, only_news=not is_opening)
        )

        change = ChangeSet(made=everything.triples)
        if self.store._tables.size:
            right = Tables()
            apply_to_tables(change, right, None)
            change = right.change_since(self.store._tables)
        self._take_in(change)
        self.registry.apply(list(self.registry.records.values()), everything.records)
        self._end = end

    def _decoded(self, lines: list[str], triple_lines: TripleLines) -> Decoded:
        if not lines:
            return NO_LINES
        try:
            return decode(lines, triple_lines)
        except FileError as error:
            raise self.database.cannot("read", error) from None

    def _take_in(self, change: ChangeSet) -> None:
        store = self.store
        if store._listeners is not None:
            self._arrivals.add_triples(change)
        apply_to_tables(change, store._tables, None)
        store._prefixes = self._contents.prefixes.copy()

    def has_arrivals(self) -> bool:
        return bool(self._arrivals.deliveries or self._arrivals.untold)

    def pass_on_arrivals(self) -> None:
        try:
            self._arrivals.deliver_datums()
        except BaseException:
            self.distrust_memory()
            raise
        if self._arrivals.untold:
            self._arrivals.tell(self.store._listen())

    # Writing

    def run(self, function: Callable[..., T], *arguments: Any) -> T:
        """Call it in a transaction of its own, or as part of the one that is open."""
        self.check_use()
        if self.is_writing:
            return function(*arguments)
        return Transaction(self.store).run(function, *arguments)

    def apply(self, change: ChangeSet) -> ChangeSet:
        self.check_use()
        if not self.is_writing:
            return Transaction(self.store).run(self.apply, change)
        try:
            self._contents.triple_lines.check(change.made)  # Now, so that the error points at the call.
        except FileError as error:
            raise self.database.cannot("write", error) from None
        if change.datums:
            self._assigned += [(it, after) for it, (_, after) in change.datums.items()]
        self.has_written = True
        store = self.store
        return apply_to_tables(change, store._tables, store._listeners)

    def warn_if_astray(self, it: Item) -> None:
        """For a datum that a transaction assigns, perhaps by `+=`, though this job's is not the store's."""
        if it in self._compared:
            return
        self._compared.add(it)
        if type(it._datum) not in (int, float):  # Others may have been changed in place on purpose.
            return
        stored = self._contents.stored_datum(it, default=it._datum)
        if repr(stored) != repr(it._datum):
            warn_user(
                f"The datum of {label(it, 70)} was {brief(it._datum)} in this job, but {brief(stored)} in "
                f"{self.database.name}. It was assigned or loaded while another store was current. If this "
                "transaction has worked out the new one from it, that is wrong."
            )

    def savepoint(self) -> Savepoint:
        self.check_use()
        if not self.is_writing:
            if self._job_datums.writer == self._thread:
                raise self.database.cannot(
                    "write", "this thread has opened it twice, and is in a transaction of the other one"
                )
            if self._are_orphans_due():
                self.release_orphans()
        return Savepoint(not self.is_writing, len(self._assigned), self.registry.pending.copy())

    def lock(self, patience: float | None) -> None:
        if self.is_writing:
            return
        self._follow(self.database.lock(self._end.position, patience))
        self.is_writing = True

    def keep_datums_from_other_replicas(self) -> None:
        """For a transaction that has passed on its arrivals, and so has the latest."""
        self._job_datums.begin_writing(self._thread)

    def commit(self, change: ChangeSet, note_commit: Callable[[], None]) -> None:
        """note_commit() is called as soon as the change is known to be in the database."""
        self.check_use()
        if not (change.erased or change.made or self._has_more_to_write()):
            note_commit()
            return
        start = self._end
        was_in_doubt = self._is_in_doubt
        self._is_in_doubt = True  # Until it is known how this has gone.
        records = self.registry.pending_change()
        datums = DatumsToWrite(dict(self._assigned), self._job_datums.items)
        lines = self._contents.lead(change, datums, self.store._prefixes, records)
        try:
            if lines.removed or lines.added:
                self._end = self.database.commit(start, lines.removed, lines.added)
            note_commit()
        except FileError:
            raise
        except BaseException:
            if self.database.has_committed_after(start.position):
                note_commit()
            raise
        if lines.datums.added:
            self._job_datums.note_written(self._end.position, lines.datums.added)
            never_undo_datums(lines.datums.added, unless_in=self.store)
        if self.registry.pending:
            self.registry.apply(*records)
        self._is_in_doubt = was_in_doubt
        self.changed_at = monotonic()
        self.database.tidy()
        if lines.datums.notes:
            first_note, *others = lines.datums.notes.values()
            if others:
                first_note += f" The same goes for {counted(len(others), 'other item')}."
            warn_user(first_note)

    def _has_more_to_write(self) -> bool:
        return (
            bool(self._assigned or self.registry.pending) or self.store._prefixes != self._contents.prefixes
        )

    def release(self, savepoint: Savepoint, has_committed: bool) -> None:
        """The end of a transaction. It can be repeated."""
        if savepoint.is_outermost or not has_committed:
            self.registry.pending = savepoint.pending_records
            del self._assigned[savepoint.assigned :]
        if savepoint.is_outermost:
            self.is_writing = False
            self._compared.clear()
            if self._job_datums.writer == self._thread:
                self._job_datums.writer = None
            if self.database.why_closed is None:
                self.database.rollback()

    # Records whose job has gone

    def let_go(self, key: Key) -> None:
        """If this job has failed to remove that record, it is now an orphan."""
        self.registry.let_go(key)
        if self.registry.get(key) is not None:
            self._orphans_due = 0

    def _are_orphans_due(self) -> bool:
        return bool(self.registry.records) and monotonic() >= self._orphans_due

    def release_orphans(self) -> None:
        """It is no error if that cannot be done just now."""
        self._orphans_due = monotonic() + _ORPHANS_EVERY
        with suppress(FileError):
            if self._orphans():
                Transaction(self.store, _PATIENCE_FOR_ORPHANS).run(self._remove, self._orphans)

    def _orphans(self) -> list[JobRecord]:
        living: set[int] = set()
        if self.registry.has_records_of_others(self.database.job):
            living = {job.number for job in self.database.jobs()}
        return self.registry.orphans(self.database.job, living)

    def _remove(self, find_records: Callable[[], list[JobRecord]]) -> None:
        for record in find_records():
            self.registry.remove(record.key)
            self.apply(ChangeSet(made=record.claimed()))

    def _own_records(self) -> list[JobRecord]:
        return [record for key, record in self.registry.records.items() if key.job == self.database.job]

    def close(self) -> None:
        is_own_thread = this_thread.id == self._thread
        if self.is_writing and self.database.why_closed is None:
            raise self.database.cannot("close", "it is in a transaction. Leave that block first")
        try:
            if is_own_thread and self._own_records():
                with suppress(FileError):  # Other jobs will find that this one has gone.
                    Transaction(self.store, _PATIENCE_FOR_ORPHANS).run(self._remove, self._own_records)
        finally:
            self.database.close()
