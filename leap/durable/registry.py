"""What the jobs that share a store have claimed, offered and asked. None of it shows among the triples.

Each record belongs to one job. It is an *orphan* once that job has died, or has let go of it without being
able to say so. Whichever job next notices an orphan removes it, and puts back any triples that it claimed.
So after any failure, a job only has to let go.
"""

from __future__ import annotations

from collections.abc import Callable, Container
from itertools import count
from typing import Any, NamedTuple

from leap.durable.cells import cell_of, items_in, value_in
from leap.language.items import Item
from leap.language.terms import Parts, Term, checked_term

# The kinds of record, with each one's subject and payload. `events.jobs` tells how a call goes through them.
CLAIM = "claim"  # None, and the triples.
OFFER = "offer"  # The procedure's name, and None.
CALL = "call"  # The name with the key of the offer whose turn it is, or with None; and the arguments.
TAKEN = "taken"  # The key of the RUNNING record, and the arguments.
RUNNING = "running"  # The key of the call, and None.
RESULT = "result"  # None, and the result.
FAILURE = "failure"  # None, and the report of an exception.
UNSENDABLE = "unsendable"  # None, and why the result cannot be sent.


class Key(NamedTuple):
    job: int
    serial: int


class JobRecord(NamedTuple):
    key: Key
    kind: str
    subject: Term
    payload: str  # A cell, so that whoever reads it gets a copy.
    items: list[Item]  # Those in the payload.

    @classmethod
    def of(cls, key: Key, kind: str, subject: Term = None, payload: Any = None) -> JobRecord:
        """Raises FileError, as cell_of() does, for a payload that no file can hold."""
        return cls(key, kind, subject, cell_of(payload), items_in([payload]))

    def read_payload(self) -> Any:
        return value_in(self.payload)

    def claimed(self) -> list[Parts]:
        if self.kind != CLAIM:
            return []
        return [(a, o, v) for a, o, v in checked_term(self.read_payload())]

    def check_shape(self) -> None:
        """For one that comes from a database. Raises ValueError or TypeError."""
        match self.key, self.kind, self.subject:
            case (int(), int()), "claim", None:
                self.claimed()
            case (int(), int()), "offer", str():
                pass
            case (int(), int()), "call", (str(), None | (int(), int())):
                pass
            case (int(), int()), "taken" | "running", (int(), int()):
                pass
            case (int(), int()), "result" | "failure" | "unsendable", None:
                pass
            case _:
                raise ValueError("it is no record")


class Registry:
    def __init__(self) -> None:
        self.records: dict[Key, JobRecord] = {}  # As committed.
        self.pending: dict[Key, JobRecord | None] = {}  # What this job's transaction has put, or removed.
        # Each is given a record that has come or gone. It is called in mid-change, so it must only take note.
        self.listeners: dict[Callable[[JobRecord], object], None] = {}
        self._held: set[Key] = set()
        self._serials = count(1)

    def new_key(self, job: int) -> Key:
        """This job holds it until let_go()."""
        key = Key(job, next(self._serials))
        self._held.add(key)
        return key

    def let_go(self, key: Key) -> None:
        self._held.discard(key)

    def get(self, key: Key) -> JobRecord | None:
        if key in self.pending:
            return self.pending[key]
        return self.records.get(key)

    def put(self, record: JobRecord) -> None:
        self.pending[record.key] = record

    def remove(self, key: Key) -> JobRecord | None:
        record = self.get(key)
        if key in self.records:
            self.pending[key] = None
        else:
            self.pending.pop(key, None)
        return record

    def pending_change(self) -> tuple[list[JobRecord], list[JobRecord]]:
        """The records that go, and those that come."""
        gone = [self.records[key] for key in self.pending if key in self.records]
        come = [record for record in self.pending.values() if record is not None]
        return gone, come

    def apply(self, gone: list[JobRecord], come: list[JobRecord]) -> None:
        try:
            self._apply(gone, come)
        except BaseException:  # Ctrl-C. The listeners' own lists would be wrong from here on.
            self._apply(gone, come)
            raise

    def _apply(self, gone: list[JobRecord], come: list[JobRecord]) -> None:
        for record in gone:
            self.records.pop(record.key, None)
        for record in come:
            self.records[record.key] = record
        for listener in list(self.listeners):
            for record in (*gone, *come):
                listener(record)

    def has_records_of_others(self, this_job: int) -> bool:
        return any(key.job != this_job for key in self.records)

    def orphans(self, this_job: int, living_jobs: Container[int]) -> list[JobRecord]:
        found = []
        for key, record in self.records.items():
            if key.job == this_job:
                is_wanted = key in self._held
            else:
                is_wanted = key.job in living_jobs
            if not is_wanted:
                found.append(record)
        return found
