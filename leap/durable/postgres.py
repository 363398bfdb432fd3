"""An opened store in PostgreSQL, in the connection's current schema.

A writer's lock is an advisory lock that lasts for its transaction, and for which the server keeps a fair
queue. Each job also holds an advisory lock on its own number for as long as it is connected, and so is alive
exactly as long as that shows in pg_locks. A commit sends a NOTIFY, which a waiting job listens for.

A round trip costs more than a statement. So each is prepared once, and a write sends just two messages: one
to lock and catch up, and one with all its changes and the commit.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any

import psycopg
from psycopg import errors
from psycopg.conninfo import conninfo_to_dict
from psycopg.pq import TransactionStatus

from leap.durable.database import (
    LINES_INDEX,
    LINES_TABLE,
    LOG_TABLE,
    STATEMENTS,
    Batch,
    Database,
    Purpose,
    Row,
    Unreachable,
    first_batch,
)
from leap.errors import FileError
from leap.files.addresses import shown
from leap.files.job_folder import Job, this_job
from leap.files.native import APPLICATION_ID, OPENED_VERSION

_SCHEMA = [
    LINES_TABLE.format(counter="BIGINT GENERATED ALWAYS AS IDENTITY"),
    LINES_INDEX,
    LOG_TABLE.format(key="BIGINT PRIMARY KEY"),
    "CREATE TABLE leap_jobs (job BIGINT PRIMARY KEY, host TEXT, pid BIGINT, script TEXT)",
    "CREATE TABLE leap_format (version INTEGER NOT NULL, identity TEXT NOT NULL)",
]
_TABLES = ("leap_format", "leap_jobs", "leap_lines", "leap_log")
# A machine that dies closes no connection. With these, each side gives up on the other within four seconds.
_CLIENT_DEFAULTS = {
    "connect_timeout": 10,
    "keepalives_idle": 1,
    "keepalives_interval": 1,
    "keepalives_count": 3,
    "fallback_application_name": "sail-leap",
}
_SESSION_SETTINGS = (
    "SET tcp_keepalives_idle = 1; SET tcp_keepalives_interval = 1; SET tcp_keepalives_count = 3;"
    "SET tcp_user_timeout = 4000; SET client_encoding = 'UTF8'; SET jit = off;"
    "SET enable_seqscan = off"  # A plan that was made for an empty table must still do when it is large.
)
_ALIVE = (
    "SELECT job, host, leap_jobs.pid, script, pg_locks.pid AS backend FROM leap_jobs JOIN pg_locks "
    "ON locktype = 'advisory' AND objsubid = 1 AND (classid::bigint << 32 | objid::bigint) = job"
)
_STATEMENTS_AT_ONCE = 2000


class _LockTimedOut(FileError):
    pass


class Postgres(Database):
    def __init__(self, address: str, purpose: Purpose) -> None:
        self._connection: psycopg.Connection[Row] | None = None
        self._purpose = purpose
        self._is_in_transaction = False
        self._is_listening = False
        self._has_news = False
        self.identity = None
        super().__init__(shown(address))
        self._options = _CLIENT_DEFAULTS | self._options_in(address)
        try:
            self._connect()
        except BaseException:
            self.close()
            raise

    # Connecting

    def _options_in(self, address: str) -> dict[str, Any]:
        """The driver's own complaints quote the address, so they are not passed on."""
        advice = (
            "Write postgresql://user:password@host:port/database, with %40 for @ and %2F for / in a password"
        )
        # After a bare @ or / in a password, the rest of it would be taken for the host, and be shown as that.
        before_host, _, _ = re.sub(r"\?\w+=.*", "", address.partition("://")[2]).rpartition("@")
        if "@" in before_host or "/" in before_host:
            raise self.cannot("open", f"its address can be read in two ways. {advice}")
        try:
            return dict(conninfo_to_dict(address))
        except (psycopg.Error, ValueError):
            raise self.cannot(
                "open", f"its address is malformed, or has an unknown option. {advice}"
            ) from None

    def _connect(self) -> None:
        self._drop_connection()
        try:
            connection = psycopg.connect(**self._options, autocommit=True, prepare_threshold=None)  # type: ignore[arg-type]
        except psycopg.Error as error:
            raise self.cannot("reach", self._reason(error), Unreachable) from None
        try:
            self._connection = connection
            self._is_listening = False
            connection.add_notify_handler(self._note_news)
            self._set_up()
        except BaseException as error:
            self._drop_connection()
            if isinstance(error, psycopg.Error):
                raise self._fault("open", error) from None
            raise

    def _set_up(self) -> None:
        self._send(_SESSION_SETTINGS)
        may_create = self._purpose is Purpose.CREATE and self.identity is None
        if may_create and not self._has_tables():
            self._send(
                f"BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock({APPLICATION_ID}, 0)"
            )
            if not self._has_tables():  # Two jobs may have come at once.
                self._create_tables()
            self._send("COMMIT")
        if not self._has_tables():
            raise self.cannot("open", "its current schema has no store")
        self._check_format()
        self._send(";".join(f"PREPARE {_name_of(each)} AS {_numbered(each)}" for each in STATEMENTS))
        if self._purpose is not Purpose.READ:
            job = this_job()
            self._send(
                f"SELECT pg_advisory_lock({job.number});"
                f"DELETE FROM leap_jobs WHERE job IN (SELECT job FROM leap_jobs WHERE job NOT IN "
                f"(SELECT job FROM ({_ALIVE}) AS alive) FOR UPDATE SKIP LOCKED);"
                f"INSERT INTO leap_jobs VALUES ({_literals(job)})"
            )
            self.job = job.number

    def _has_tables(self) -> bool:
        ((schema,),) = self._send("SELECT current_schema()")
        if schema is None:
            raise self.cannot("open", "it has no current schema. Create the one that its search_path names")
        found = self._send(
            "SELECT relname, relkind FROM pg_class JOIN pg_namespace ON relnamespace = pg_namespace.oid "
            f"WHERE nspname = current_schema() AND relname IN ({_literals(_TABLES)})"
        )
        if found and sorted(found) != [(table, "r") for table in _TABLES]:
            names = ", ".join(sorted(name for name, _ in found))
            raise self.cannot("open", f"the schema {schema} has {names}, but that is no whole store")
        return bool(found)

    def _create_tables(self) -> None:
        self._send(";".join(_SCHEMA))
        self._send(f"INSERT INTO leap_format VALUES ({OPENED_VERSION}, '{os.urandom(16).hex()}')")
        for statement, rows in first_batch([]):
            for row in rows:
                self._send(statement.replace("?", "{}").format(*map(_literal, row)))

    def _check_format(self) -> None:
        rows = self._send(
            "SELECT version, identity, current_database(), 'leap_log'::regclass::oid::int FROM leap_format"
        )
        if len(rows) != 1 or type(rows[0][0]) is not int or rows[0][0] < OPENED_VERSION:
            raise self.damaged("leap_format must have one row, with its version")
        version, *identity = rows[0]
        if version > OPENED_VERSION:
            raise self.cannot(
                "open",
                f"it has format version {version}, which is newer than this sail-leap's. Upgrade sail-leap",
            )
        self.identity = tuple(identity)
        self._table_number = identity[-1]
        self._channel = f"leap_{self._table_number & 0xFFFFFFFF}"

    # Messages

    def _send(self, statements: str) -> list[Row]:
        """The rows of the last one."""
        assert self._connection is not None
        with self.mutex:
            cursor = self._connection.execute(statements.encode())
            while cursor.nextset():
                pass
            if cursor.pgresult is None or not cursor.pgresult.ntuples:
                return []
            return cursor.fetchall()

    def _send_or_reconnect(self, verb: str, statements: str) -> list[Row]:
        """Between transactions, a lost connection is made again, though as a new job."""
        try:
            try:
                if self._connection is not None:
                    self._finish_what_was_cut_short()
                    return self._send(statements)
            except psycopg.OperationalError:
                if self._is_in_transaction or not self._is_lost():
                    raise
            if self._is_in_transaction:
                raise self.cannot(verb, "the connection was lost", Unreachable)
            self._connect()
            return self._send(statements)
        except psycopg.Error as error:
            raise self._fault(verb, error) from None

    def _finish_what_was_cut_short(self) -> None:
        """Ctrl-C may have come between a message and its answer."""
        assert self._connection is not None
        pgconn = self._connection.pgconn
        while pgconn.transaction_status == TransactionStatus.ACTIVE:
            pgconn.get_result()

    def _is_lost(self) -> bool:
        return self._connection is None or self._connection.closed

    # Reading

    def _query(self, statement: str, *values: int) -> list[Row]:
        return self._send_or_reconnect("read", _call(statement, values))

    @contextmanager
    def _reading_together(self) -> Iterator[None]:
        if self._is_in_transaction:  # It has the lock, so nothing changes.
            yield
            return
        try:
            self._send_or_reconnect("read", "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
            self._is_in_transaction = True
            yield
        finally:
            self.rollback()

    def listen(self) -> None:
        """Only a job that waits listens, since the server must keep whatever a listener has yet to read."""
        if self._is_lost() or not self._is_listening:
            self._send_or_reconnect("read", f"LISTEN {self._channel}")
            self._is_listening = True
        self._has_news = False

    def may_have_news(self) -> bool:
        if self._connection is None or not self._is_listening:
            return True
        pgconn = self._connection.pgconn
        try:
            pgconn.consume_input()
            while pgconn.notifies() is not None:
                self._has_news = True
        except psycopg.Error:
            return True  # Reading will tell what is wrong.
        return self._has_news

    def _note_news(self, notification: psycopg.Notify) -> None:
        """For one that comes with the answer to some statement."""
        if self._connection is not None and notification.pid != self._connection.pgconn.backend_pid:
            self._has_news = True

    def jobs(self) -> list[Job]:
        return [Job(*row[:4]) for row in self._send_or_reconnect("read", _ALIVE)]

    # Writing

    def _lock_and_query(self, patience: float, statement: str, *values: int) -> list[Row]:
        try:
            rows = self._send_or_reconnect(
                "write",
                "BEGIN ISOLATION LEVEL READ COMMITTED;"
                f"SET LOCAL lock_timeout = {max(1, round(1000 * patience))};"
                f"SELECT pg_advisory_xact_lock({APPLICATION_ID}, {self._table_number});"
                f"{_call(statement, values)}",
            )
        except _LockTimedOut:
            self.rollback()
            raise self.kept_waiting(patience, self._lock_holder()) from None
        self._is_in_transaction = True
        return rows

    def _lock_holder(self) -> Job | None:
        rows = self._send_or_reconnect(
            "read",
            f"SELECT alive.* FROM ({_ALIVE}) AS alive JOIN pg_locks ON pg_locks.pid = backend WHERE granted "
            f"AND locktype = 'advisory' AND objsubid = 2 AND objid::int = {self._table_number}",
        )
        return Job(*rows[0][:4]) if rows else None

    def _write_and_commit(self, batch: Batch) -> None:
        if self._is_lost():
            raise self.cannot("write", "the connection was lost, so nothing was written", Unreachable)
        calls = [_call(statement, row) for statement, rows in batch for row in rows]
        while len(calls) > _STATEMENTS_AT_ONCE:
            self._send_or_reconnect("write", ";".join(calls[:_STATEMENTS_AT_ONCE]))
            del calls[:_STATEMENTS_AT_ONCE]
        try:
            self._send(f"{';'.join(calls)}; NOTIFY {self._channel}; COMMIT")
        except psycopg.Error as error:
            if not self._is_lost():
                raise self._fault("write", error) from None
            raise Unreachable(
                f"The connection to {self.name} was lost during a commit, so the outcome is unknown. "
                "The next call on the store catches up, and shows it."
            ) from None
        self._is_in_transaction = False

    def rollback(self) -> None:
        self._is_in_transaction = False
        if (
            self._connection is not None
            and self._connection.pgconn.transaction_status != TransactionStatus.IDLE
        ):
            try:
                self._finish_what_was_cut_short()
                if self._connection.pgconn.transaction_status != TransactionStatus.IDLE:
                    self._send("ROLLBACK")
            except psycopg.Error:
                self._drop_connection()  # That lets go of the lock too.

    def _reclaim_space(self) -> None:
        """Autovacuum comes once a minute at best, and a busy store leaves many megabytes in that time."""
        self._send_or_reconnect("write", "VACUUM (SKIP_LOCKED, TRUNCATE false) leap_lines, leap_log")

    # Closing

    def _disconnect(self, *, is_inherited: bool) -> None:
        if is_inherited and not self._is_lost():
            assert self._connection is not None
            # The driver says goodbye to the server, which would end the parent's session.
            with open(os.devnull, "rb+") as nowhere:
                os.dup2(nowhere.fileno(), self._connection.fileno())
        elif not self._is_lost() and self.job:
            with suppress(psycopg.Error):  # The server takes a moment to notice a goodbye.
                self._finish_what_was_cut_short()
                self._send(f"DELETE FROM leap_jobs WHERE job = {self.job}")
        self._drop_connection()

    def _drop_connection(self) -> None:
        connection = self._connection
        self._connection = None
        if connection is not None:
            connection.close()

    def _fault(self, verb: str, error: psycopg.Error) -> FileError:
        if isinstance(error, psycopg.OperationalError) and self._is_lost():
            return self.cannot(verb, f"the connection was lost: {self._reason(error)}", Unreachable)
        if isinstance(error, errors.LockNotAvailable):
            return self.cannot(verb, self._reason(error), _LockTimedOut)
        if isinstance(error, errors.UndefinedColumn | errors.UndefinedTable):
            return self.cannot(verb, f"its tables are not those of a store: {self._reason(error)}")
        return self.cannot(verb, self._reason(error))

    def _reason(self, error: psycopg.Error) -> str:
        first_line = str(error).strip().partition("\n")[0]
        password = self._options.get("password")
        if password:
            first_line = re.sub(rf"(?<!\w){re.escape(str(password))}(?!\w)", "…", first_line)
        return " ".join(first_line.split())


def _name_of(statement: str) -> str:
    return f"leap_{STATEMENTS.index(statement)}"


def _numbered(statement: str) -> str:
    """With PostgreSQL's $1, $2 for SQLite's question marks."""
    numbers = count(1)
    return re.sub(r"\?", lambda _: f"${next(numbers)}", statement)


def _call(statement: str, values: Row) -> str:
    if not values:
        return f"EXECUTE {_name_of(statement)}"
    return f"EXECUTE {_name_of(statement)}({_literals(values)})"


def _literals(values: Row) -> str:
    return ",".join(map(_literal, values))


def _literal(value: str | int) -> str:
    """In the session's UTF-8, an E'…' string is safe once its backslashes and quotes are doubled."""
    if isinstance(value, str):
        return "E'" + value.replace("\\", "\\\\").replace("'", "''") + "'"
    return str(value)
