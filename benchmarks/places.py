"""Fresh places for an opened store, and for a plain table through the same driver."""

import atexit
import sqlite3
from contextlib import ExitStack
from functools import cache
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.postgres_server import PostgresServer, find_postgres

_cleanups = ExitStack()
atexit.register(_cleanups.close)
_serials = count()


@cache
def _folder() -> Path:
    return Path(_cleanups.enter_context(TemporaryDirectory()))


@cache
def _server() -> PostgresServer:
    return _cleanups.enter_context(PostgresServer(fsync=True))


class File:
    name = "a file"
    mark = "?"

    def new_place(self) -> str:
        return str(_folder() / f"{next(_serials)}.leap")

    def connect(self, place: str):
        """As safe as an opened store is, and no safer."""
        connection = sqlite3.connect(place, isolation_level=None)
        connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
        return connection

    def size_of(self, place: str) -> int:
        return sum(path.stat().st_size for path in _folder().glob(f"{Path(place).name}*"))


class Server:
    name = "PostgreSQL"
    mark = "%s"

    def new_place(self) -> str:
        return _server().new_schema()

    def connect(self, place: str):
        import psycopg

        return psycopg.connect(place, autocommit=True)

    def size_of(self, place: str) -> int:
        total = "SELECT pg_total_relation_size('leap_lines') + pg_total_relation_size('leap_log')"
        return _server().run(total, place)[0][0]


BACK_ENDS = [File(), Server()] if find_postgres() else [File()]
