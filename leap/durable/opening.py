"""Opening a store that jobs share, and reading one without joining it."""

from __future__ import annotations

import os
import weakref
from collections.abc import Iterator
from contextlib import closing
from typing import Any, TypeAlias

from leap.durable.contents import StoredContents
from leap.durable.database import Database, Purpose
from leap.durable.datums import DatumsToWrite, job_datums_for
from leap.durable.lines import NO_LINES, Decoded, TripleLines, decode, only_records
from leap.durable.registry import JobRecord
from leap.durable.replica import Replica
from leap.durable.sqlite_file import SqliteFile, is_of_opened_version
from leap.errors import FileError
from leap.files.addresses import is_postgres, shown
from leap.files.common import LoadedRows
from leap.files.job_folder import Job
from leap.language.items import Item, assign_datums_with, restore_datum
from leap.language.pickled_items import has_identity
from leap.language.terms import PLAIN_ITEMS, Parts
from leap.optional import optional_module
from leap.storage.changes import ChangeSet
from leap.store import Store, attach, current_store, load_store
from leap.support.gc_pause import collector_paused
from leap.support.wording import brief

Where: TypeAlias = str | os.PathLike[str]


def open_store(where: Where, purpose: Purpose = Purpose.CREATE) -> Store:
    upgraded: list[Store] = []  # It keeps its nameless items alive, so that they keep their order.
    database = _connect(where, purpose, upgraded)
    store = Store()
    try:
        replica = Replica(store, database)
        attach(store, replica)
        weakref.finalize(store, database.close).atexit = False
        assign_datums_with(_assign_in_current_store)
        with collector_paused():
            replica.catch_up()
    except BaseException:
        database.close()
        raise
    return store


def check_place(where: object) -> None:
    if not isinstance(where, str | os.PathLike) or not isinstance(os.fspath(where), str):
        raise TypeError(
            f'A store is opened by its path or address, such as "lab.leap", but got {brief(where)}.'
        )
    path = os.fspath(where)
    if "\0" in path:
        raise FileError(f"The path {brief(shown(path))} has a NUL in it.")
    if not is_postgres(where) and not path.lower().endswith(".leap"):
        raise FileError(
            f"Cannot open {shown(path)}: a shared store is a .leap file, or has an address that starts with "
            "postgresql://. To fill one from another file, write Store.open(…).update(Store.load(…))."
        )


def _connect(where: Where, purpose: Purpose, upgraded: list[Store]) -> Database:
    check_place(where)
    if is_postgres(where):
        advice = 'In sail-leap\'s folder, run: pip install ".[postgres]"'
        optional_module("psycopg", "A store in PostgreSQL", advice)
        from leap.durable.postgres import Postgres

        return Postgres(os.fspath(where), purpose)

    def lines_of_older() -> list[str]:
        older = load_store(where, None, None, None, "exact")
        upgraded.append(older)
        triples = ChangeSet(made=list(older._tables.everything()))
        loose_datums = DatumsToWrite({it: it.datum for it in older._loose_items}, ())
        with collector_paused():
            lines = StoredContents(TripleLines()).lead(triples, loose_datums, older.prefixes, ([], []))
        for note in lines.datums.notes.values():
            raise FileError(f"Cannot upgrade {os.fspath(where)}, which is left as it was. {note}")
        return lines.added

    return SqliteFile(os.fspath(where), purpose, lines_of_older)


def _assign_in_current_store(it: Item, datum: Any) -> None:
    replica = current_store()._replica
    can_be_known_to_others = type(it) in PLAIN_ITEMS and (it._name is not None or has_identity(it))
    if replica is not None and can_be_known_to_others:
        if replica.is_writing:
            replica.warn_if_astray(it)
        replica.apply(ChangeSet(datums={it: (it._datum, datum)}))
    else:
        restore_datum(it, datum)


def is_shared(where: Where) -> bool:
    """False for a file that save() wrote, and for one that cannot be read: loading it will say why."""
    if is_postgres(where):
        return True
    try:
        return os.path.isfile(where) and is_of_opened_version(where)
    except (OSError, ValueError, FileError):
        return False


def read_shared(where: Where) -> LoadedRows:
    """With the triples that are claimed."""
    with closing(_connect(where, Purpose.READ, [])) as database, collector_paused():
        end, lines = database.everything()
        everything = _decoded(lines, database)
    loose_names = _loose_names(everything)
    for record in everything.records:
        everything.triples.extend(record.claimed())

    def rows() -> Iterator[Parts]:
        # If this job has the store open too, its datums there may be newer than these.
        job_datums_for(database.identity).receive_all(end.position, everything.datums, only_news=False)
        yield from everything.triples

    return LoadedRows(len(everything.triples), rows(), everything.prefixes, loose_names)


def _loose_names(everything: Decoded) -> list[str]:
    if not everything.datums:
        return []
    contents = StoredContents(TripleLines())
    contents.follow(NO_LINES, everything)
    return [it.name for it in contents.loose_items() if it.name is not None]


def jobs_and_records(where: Where) -> tuple[list[Job], list[JobRecord]]:
    with closing(_connect(where, Purpose.READ, [])) as database:
        _, lines = database.everything()
        return database.jobs(), _decoded(only_records(lines), database).records


def _decoded(lines: list[str], database: Database) -> Decoded:
    try:
        return decode(lines, TripleLines())
    except FileError as error:
        raise database.cannot("read", error) from None
