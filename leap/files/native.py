"""The .leap file that save() writes: numbered terms in an SQLite database. docs/leap-format.md defines it.

A file of any released version must open for good, so a change to what is written needs a new VERSION. That of
an opened store has other tables, which `leap.durable` reads and writes.
"""

import os
import shutil
import sqlite3
import stat
import struct
import sys
import zlib
from array import array
from contextlib import closing
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from leap.errors import FileError
from leap.files.common import InputFile, LoadedRows, OutputFile, file_uri
from leap.files.kinds import damaged
from leap.files.numbered_terms import Numbered, restore
from leap.files.numbered_writer import flatten
from leap.language.items import Item
from leap.storage.triple_set import Tables

OPENED_VERSION = 3
VERSION = OPENED_VERSION  # The newest that this release reads.
APPLICATION_ID = int.from_bytes(b"LEAP")
_MAGIC = b"SQLite format 3\0"
# Of SQLite's header: the page size, the page count, the text encoding, the version and the application.
_HEADER = struct.Struct(">16xH10xI24xII4xI28x")
_UTF8 = 1
_SCHEMA = [
    "CREATE TABLE terms (id INTEGER PRIMARY KEY, kind TEXT NOT NULL, value NOT NULL)",
    "CREATE TABLE triples (attribute INTEGER NOT NULL, object INTEGER NOT NULL, value INTEGER NOT NULL)",
    "CREATE TABLE datums (item INTEGER PRIMARY KEY, datum INTEGER NOT NULL)",
    "CREATE TABLE checksum (crc32 INTEGER NOT NULL)",
]
_SCHEMAS = {1: _SCHEMA, 2: [*_SCHEMA, "CREATE TABLE prefixes (name NOT NULL, iri NOT NULL)"]}
_LONGEST_STATEMENT = 1000


def lost_datums(triples: Tables) -> list[Item]:
    return []


def write(triples: Tables, target: OutputFile) -> None:
    numbered = flatten(triples, target.prefixes, target.loose_items)
    restore(numbered)  # Only its checks run: what could not be loaded must not be saved.
    try:
        _write_at_any_path(numbered, target.path)
    except sqlite3.Error as error:
        raise FileError(f"{error}.") from None


def _write_at_any_path(numbered: Numbered, path: str) -> None:
    try:
        write_numbered(numbered, path)
    except sqlite3.Error as error:
        if not _could_not_open(error):
            raise
        with TemporaryDirectory() as folder:
            copy = Path(folder, "copy.leap")
            write_numbered(numbered, str(copy))
            shutil.copyfile(copy, path)


def _could_not_open(error: Exception) -> bool:
    """SQLite opens no path of over about 500 bytes, though the system does. So a copy is used."""
    return getattr(error, "sqlite_errorname", "").startswith("SQLITE_CANTOPEN")


def _version_for(numbered: Numbered) -> int:
    """The oldest that can hold it, so that older releases can open all that they have words for."""
    # A nameless item's value lists the kinds that its datum may have.
    kinds = (value if kind == b"new" else kind for kind, value in numbered.terms)
    has_dates = any(b"date" in kind for kind in kinds)
    return 2 if has_dates or numbered.prefixes else 1


def write_numbered(numbered: Numbered, path: str) -> None:
    version = _version_for(numbered)
    terms = ((kind.decode(), _as_text(value)) for kind, value in numbered.terms)
    cells = iter(numbered.triples)
    pairs = iter(numbered.datums)
    with closing(sqlite3.connect(path)) as database:
        # The file takes its place only once it is whole and synced, so it needs no journal.
        database.executescript(
            f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA user_version = {version};"
            f"PRAGMA application_id = {APPLICATION_ID}; {';'.join(_SCHEMAS[version])}"
        )
        database.executemany("INSERT INTO terms (kind, value) VALUES (?, ?)", terms)
        database.executemany("INSERT INTO triples VALUES (?, ?, ?)", zip(cells, cells, cells, strict=True))
        database.executemany("INSERT INTO datums VALUES (?, ?)", zip(pairs, pairs, strict=True))
        for prefix in numbered.prefixes:
            database.execute("INSERT INTO prefixes VALUES (?, ?)", list(map(_as_text, prefix)))
        database.execute("INSERT INTO checksum VALUES (?)", [_checksum(numbered)])
        database.commit()


def _as_text(value: bytes) -> str | bytes:
    """Text, for those who look at the file with SQL, unless SQLite's text cannot hold it."""
    try:
        return value if b"\0" in value else value.decode()
    except UnicodeDecodeError:
        return value


def _checksum(numbered: Numbered) -> int:
    crc = zlib.crc32(b"".join([b"%b %d %b\n" % (kind, len(value), value) for kind, value in numbered.terms]))
    numbers = array("q", [len(numbered.triples) // 3]) + numbered.triples + numbered.datums
    if sys.byteorder == "big":
        numbers.byteswap()
    prefixes = [b"%d %b\n" % (len(text), text) for prefix in numbered.prefixes for text in prefix]
    return zlib.crc32(b"".join(prefixes), zlib.crc32(numbers, crc))


def read(source: InputFile) -> LoadedRows:
    if source.encoding is not None:
        raise FileError("a .leap file is not text, so it takes no encoding.")
    version = version_of(source.path)
    if version == OPENED_VERSION:
        raise FileError("another job has just opened it. Load it again.")
    try:
        numbered = _read_at_any_path(source.path, version)
    except (sqlite3.Error, UnicodeDecodeError) as error:  # SQLite's message may quote bytes of the file.
        if _could_not_open(error):
            raise FileError("SQLite can open neither it nor a copy in the temporary folder.") from None
        raise damaged(str(error)[:100]) from None
    return restore(numbered)


def _read_at_any_path(path: Path, version: int) -> Numbered:
    try:
        return _read_numbered(path, version)
    except sqlite3.Error as error:
        if not _could_not_open(error):
            raise
    with TemporaryDirectory() as folder:
        copy = Path(folder, "copy.leap")
        shutil.copyfile(path, copy)
        return _read_numbered(copy, version)


def _read_numbered(path: Path, version: int) -> Numbered:
    # As immutable, SQLite takes no lock, creates no file, and heeds no journal that lies beside this one.
    address = f"{sqlite_uri(path.absolute())}?mode=ro&immutable=1"
    with closing(sqlite3.connect(address, uri=True)) as database:
        return _read_tables(database, version)


def sqlite_uri(path: Path) -> str:
    uri = file_uri(path)
    if not uri.startswith("file:///"):  # SQLite allows no host, so a server must be part of the path.
        uri = "file:////" + uri.removeprefix("file://")
    return uri


def check_header(path: str) -> None:
    """Raises FileError, with the path, unless it is a .leap file that this release can read."""
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise FileError("it is not an ordinary file.")
        version_of(Path(path))
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror or error}.") from error
    except FileError as error:
        raise FileError(f"{path}: {error}") from None


def version_of(path: Path) -> int:
    with path.open("rb") as file:
        return version_in(file)


def version_in(file: IO[bytes]) -> int:
    """By its header. Raises FileError unless it is a .leap file that this release can read."""
    file.seek(0)
    header = file.read(_HEADER.size)
    if not header.startswith(_MAGIC[: len(header)]):
        raise FileError("it is not a .leap file.")
    if len(header) < _HEADER.size:
        raise FileError("it is cut off." if header else "it is empty, and so not a .leap file.")
    page_size, pages, encoding, version, application = _HEADER.unpack(header)
    if application != APPLICATION_ID:
        raise FileError("it is an SQLite database, but not a .leap file.")
    if version > VERSION:
        raise FileError(
            f"it has format version {version}, which is newer than this sail-leap's {VERSION}. "
            "Upgrade sail-leap to read it."
        )
    if page_size == 1:  # That stands for the largest, which two bytes cannot hold.
        page_size = 65536
    # While an opened store's WAL is being copied into it, its header is ahead of its size.
    if version < OPENED_VERSION and os.fstat(file.fileno()).st_size < pages * page_size:
        raise FileError("it is cut off.")
    if version < 1 or encoding != _UTF8:
        raise damaged("its header is wrong")
    return int(version)


def distrust(database: sqlite3.Connection) -> None:
    """The file may come from anywhere."""
    database.setlimit(sqlite3.SQLITE_LIMIT_SQL_LENGTH, _LONGEST_STATEMENT)
    database.executescript("PRAGMA trusted_schema = OFF; PRAGMA cell_size_check = ON")


def _read_tables(database: sqlite3.Connection, version: int) -> Numbered:
    database.text_factory = bytes
    distrust(database)
    # With exactly these statements there is no view, trigger or computed column to run.
    wanted = {(statement.encode(),) for statement in _SCHEMAS[version]}
    schema = database.execute("SELECT sql FROM sqlite_master").fetchmany(len(wanted) + 1)
    if len(schema) != len(wanted) or set(schema) != wanted:
        number = "four" if version == 1 else "five"
        raise damaged(f"it must have the format's {number} tables and nothing else")
    # Pages that point to one another could otherwise yield rows without end.
    if database.execute("PRAGMA quick_check(1)").fetchone() != (b"ok",):
        raise damaged("its pages are inconsistent")
    terms = database.execute(
        "SELECT CAST(kind AS BLOB), CAST(value AS BLOB) FROM terms ORDER BY id"
    ).fetchall()
    ends = database.execute("SELECT (SELECT min(id) FROM terms), (SELECT max(id) FROM terms)").fetchone()
    if terms and ends != (1, len(terms)):
        raise damaged("its terms are not numbered from 1 without gaps")
    try:
        triples = array("q", chain.from_iterable(database.execute("SELECT * FROM triples ORDER BY rowid")))
        datums = array("q", chain.from_iterable(database.execute("SELECT * FROM datums ORDER BY item")))
        prefixes = []
        if version > 1:
            listing = "SELECT CAST(name AS BLOB), CAST(iri AS BLOB) FROM prefixes ORDER BY rowid"
            prefixes = database.execute(listing).fetchall()
        numbered = Numbered(terms, triples, datums, prefixes)
        checksum = _checksum(numbered)
    except TypeError:
        raise damaged("a cell has the wrong type") from None
    if database.execute("SELECT crc32 FROM checksum").fetchmany(2) != [(checksum,)]:
        raise damaged("its checksum does not match")
    return numbered
