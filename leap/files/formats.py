"""Loading and saving by suffix. Each format is a module with the functions of `Format`, or only `read`."""

import gzip
import os
import stat
import zlib
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Protocol, cast

from leap.errors import FileError
from leap.files.addresses import is_postgres, shown
from leap.files.atomic_write import replacing
from leap.files.common import BadLine, InputFile, LoadedRows, OutputFile, lost_datums_note
from leap.files.job_folder import clear_up_after_replacing, refuse_if_open
from leap.language.items import Item
from leap.storage.triple_set import Tables
from leap.support.gc_pause import collector_paused
from leap.support.user_warnings import warn_user
from leap.support.wording import brief

_MODULES = {
    ".leap": "native",
    **dict.fromkeys((".tsv", ".csv", ".txt"), "tables.delimited"),
    **dict.fromkeys((".nt", ".ttl", ".nq", ".trig", ".rdf", ".owl", ".jsonld"), "rdf.documents"),
}
_READ_ONLY = {".json": "tables.records", ".jsonl": "tables.records", ".xlsx": "tables.workbooks"}
LITERALS = ("exact", "values")


class Format(Protocol):
    def read(self, source: InputFile) -> LoadedRows:
        """Check the whole file."""

    def write(self, triples: Tables, target: OutputFile) -> None:
        """Fill the file, which is thrown away if this raises."""

    def lost_datums(self, triples: Tables) -> list[Item]:
        """The items whose datums the file will not hold."""


def format_of(path: str | os.PathLike[str], *, to_save: bool) -> tuple[Format, str, bool]:
    """The format, its suffix, and whether the file is gzipped."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f'A file is given by its path, such as "family.leap", but got {brief(path)}.')
    if "\0" in os.fspath(path):
        raise FileError(f"The path {brief(os.fspath(path))} has a NUL in it.")
    if is_postgres(path):
        raise FileError(f"{shown(path)} is no file. To add triples to it, write Store.open(…).update(store).")
    name = Path(path).name.lower()
    suffix = Path(name.removesuffix(".gz")).suffix
    is_gzipped = name.endswith(".gz")
    modules = _MODULES if to_save else _MODULES | _READ_ONLY
    if to_save and suffix in _READ_ONLY:
        raise FileError(
            f"{os.fspath(path)}: a {suffix} file can only be read. "
            f"To save, use one of the suffixes {', '.join(modules)}."
        )
    if suffix not in modules or (is_gzipped and suffix == ".leap"):
        raise FileError(
            f"{shown(path)}: the suffix gives the format, so use one of {', '.join(modules)}. "
            "All but .leap may be followed by .gz."
        )
    return cast(Format, import_module(f"leap.files.{modules[suffix]}")), suffix, is_gzipped


def read(
    path: str | os.PathLike[str],
    columns: str | Sequence[str] | None,
    key: str | None,
    encoding: str | None,
    literals: str,
) -> LoadedRows:
    reader, suffix, is_gzipped = format_of(path, to_save=False)
    name = os.fspath(path)
    if key is not None and not isinstance(key, str):
        raise TypeError(f'key is the name of one column, as in key="name", but got {brief(key)}.')
    check_literals(literals)
    source = InputFile(
        Path(path),
        suffix,
        is_gzipped,
        _column_names(columns),
        key,
        _known_encoding(encoding),
        literals == "values",
    )
    try:
        _check_table_options(source)
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise FileError("it is not an ordinary file.")
        _check_gzip(source)
        with collector_paused():
            contents = reader.read(source)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise FileError(f"{name}: its gzip data is damaged or cut off.") from None
    except OSError as error:
        raise FileError(f"Cannot read {name}: {error.strerror or error}.") from error
    except BadLine as error:
        raise FileError(f"{name}, {error}") from None
    except FileError as error:
        raise FileError(f"{name}: {error}") from None
    for note in source.notes:
        warn_user(f"{name}: {note}")
    return contents


def check_literals(literals: object) -> None:
    if literals not in LITERALS:
        raise ValueError(f'literals must be "exact" or "values", but got {brief(literals)}.')


def _check_table_options(source: InputFile) -> None:
    is_a_table = (_MODULES | _READ_ONLY)[source.suffix].startswith("tables.")
    if source.columns is not None and not is_a_table:
        raise FileError("only a table has columns.")
    if source.key is None:
        return
    if not is_a_table:
        raise FileError("only a table has a key.")
    if source.columns is not None:
        raise FileError("give a key if each row is a thing, or columns if each is a triple, but not both.")
    if not source.key.strip():
        raise FileError("the key is empty. Give the heading of a column.")


def _check_gzip(source: InputFile) -> None:
    with source.path.open("rb") as file:
        starts_as_gzip = file.read(3) == b"\x1f\x8b\x08"
    if source.is_gzipped and not starts_as_gzip:
        raise FileError("it is not gzipped. Take .gz off its name.")
    if starts_as_gzip and not source.is_gzipped:
        raise FileError("it is gzipped. Add .gz to its name.")


def save(
    triples: Tables, prefixes: dict[str, str], loose_items: Sequence[Item], path: str | os.PathLike[str]
) -> None:
    writer, suffix, is_gzipped = format_of(path, to_save=True)
    name = os.fspath(path)
    can_be_opened = suffix == ".leap"
    if can_be_opened:
        refuse_if_open(path)
    loose_items = [it for it in loose_items if it.datum is not None]
    with replacing(path) as temporary:
        try:
            writer.write(triples, OutputFile(temporary, suffix, is_gzipped, prefixes, loose_items))
        except FileError as error:
            raise FileError(f"Cannot write {name}: {error}") from None
        lost = writer.lost_datums(triples)
        if not can_be_opened:
            lost = list(dict.fromkeys([*lost, *loose_items]))
        if lost:
            warn_user(lost_datums_note(name, lost))
        if can_be_opened:
            refuse_if_open(path)  # Writing may have taken a while.
    if can_be_opened:
        clear_up_after_replacing(path)


def _column_names(columns: object) -> list[str] | None:
    if columns is None:
        return None
    names = columns.split(",") if isinstance(columns, str) else columns
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise TypeError(f'columns needs names, as in "relation,subject,object", but got {brief(columns)}.')
    return list(names)


def _known_encoding(encoding: str | None) -> str | None:
    if encoding is not None:
        try:
            b"text".decode(encoding, "replace")
        except (LookupError, ValueError):
            raise FileError(f"There is no text encoding {brief(encoding)}. Try utf-8 or cp1252.") from None
    return encoding
