"""Loading and saving by suffix. Each format is a module with `read`, `write` and `lost_datums`."""

import os
import stat
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Protocol, cast

from leap.errors import FileError
from leap.files.atomic_write import replacing
from leap.files.labels import label
from leap.files.source import BadLine, Contents, Source
from leap.language.items import Item
from leap.storage.triple_set import Tables
from leap.support.gc_pause import collector_paused
from leap.support.reprs import brief

_MODULES = {".leap": "native", ".tsv": "table", ".csv": "table", ".txt": "table", ".nt": "rdf", ".ttl": "rdf"}
_USER_FRAME = 3  # Above this module's function and the method of Store.


class Format(Protocol):
    def read(self, source: Source) -> Contents:
        """Check the whole file."""

    def write(self, triples: Tables, path: str, suffix: str) -> None:
        """Fill the empty file at `path`, which is thrown away if this raises."""

    def lost_datums(self, triples: Tables) -> list[Item]:
        """The items whose datums the file will not hold."""


def format_of(path: str | os.PathLike[str]) -> Format:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f'A file is given by its path, such as "family.leap", but got {brief(path)}.')
    if "\0" in os.fspath(path):
        raise FileError(f"The path {brief(os.fspath(path))} has a NUL in it.")
    module = _MODULES.get(Path(path).suffix.lower())
    if module is None:
        raise FileError(
            f"{os.fspath(path)}: the suffix gives the format, so use one of {', '.join(_MODULES)}."
        )
    return cast(Format, import_module(f"leap.files.{module}"))


def read(path: str | os.PathLike[str], columns: str | Sequence[str] | None, encoding: str | None) -> Contents:
    reader, name = format_of(path), os.fspath(path)
    source = Source(Path(path), _column_names(columns), _known_encoding(encoding))
    try:
        if columns is not None and _MODULES[source.path.suffix.lower()] != "table":
            raise FileError("only a table has columns.")
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise FileError("it is not an ordinary file.")
        with collector_paused():
            contents = reader.read(source)
    except OSError as error:
        raise FileError(f"Cannot read {name}: {error.strerror or error}.") from error
    except FileError as error:
        raise FileError(f"{name}{',' if isinstance(error, BadLine) else ':'} {error}") from None
    for note in source.notes:
        warnings.warn(f"{name}: {note}", stacklevel=_USER_FRAME + 1)
    return contents


def save(triples: Tables, path: str | os.PathLike[str]) -> None:
    writer, name = format_of(path), os.fspath(path)
    with replacing(path) as temporary:
        try:
            writer.write(triples, temporary, Path(path).suffix.lower())
        except FileError as error:
            raise FileError(f"Cannot write {name}: {error}") from None
        if lost := writer.lost_datums(triples):
            others = f" and {len(lost) - 1:,} more" if len(lost) > 1 else ""
            warnings.warn(
                f"{name} holds the triples, but not the datum of {label(lost[0], 70)}{others}. "
                "A .leap file keeps datums.",
                stacklevel=_USER_FRAME,
            )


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
