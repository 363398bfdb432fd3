"""The datums that go along when items are sent to another job. A pickled item has only its name."""

from __future__ import annotations

import os
import pickle
import warnings
from collections.abc import Container, Iterator
from contextlib import suppress
from functools import cache
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from leap.language.items import Item, Marker


class Luggage(NamedTuple):
    home: bytes
    datums: list[tuple[Item, Any]]

    def unpack(self) -> None:
        """Assign the datums, unless this is the job that packed them and so has the originals."""
        if self.home != this_job():
            for it, datum in self.datums:
                it.datum = datum


def pack(cargo: object, only: Container[Item] | None = None) -> Luggage:
    """The datums of the items in `cargo`, in those datums, and named by its functions."""
    census = _Census()
    with suppress(Exception):  # If the executor cannot pickle it either, that says why.
        census.dump(cargo)
    datums = []
    for it in census.items:
        if only is not None and it not in only:
            continue
        try:
            pickle.dump(it.datum, _Nowhere(), _PROTOCOL, buffer_callback=_skip)
            census.dump(it.datum)
        except Exception as error:
            if it.name is not None:  # A nameless item takes its datum along by itself.
                message = f"The datum of {it} cannot be sent to another job, which keeps its own: {error}"
                warnings.warn(message, RuntimeWarning, stacklevel=3)
        else:
            datums.append((it, it.datum))
    return Luggage(this_job(), datums)


_PROTOCOL = 5  # The first that need not copy a large array.


def _skip(buffer: object) -> None:
    pass


class _Nowhere:
    write = staticmethod(_skip)


class _Census(pickle.Pickler):
    """Walks what a pickle would hold, and lists the items."""

    def __init__(self) -> None:
        super().__init__(_Nowhere(), _PROTOCOL, buffer_callback=_skip)
        self.items: list[Item] = []

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, Item):
            if not isinstance(thing, Marker):
                self.items.append(thing)
            return tuple, ()
        if isinstance(thing, FunctionType):
            return tuple, (), None, (each for each in _named_by(thing) if isinstance(each, Item))
        if isinstance(thing, type) and thing is not tuple:  # Dask can send one that pickle cannot find.
            return tuple, ()
        return NotImplemented


def _named_by(function: FunctionType) -> Iterator[object]:
    codes = [function.__code__]
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
        yield from map(function.__globals__.get, code.co_names)
    yield from function.__defaults__ or ()
    for cell in function.__closure__ or ():
        with suppress(ValueError):
            yield cell.cell_contents


@cache
def _token(pid: int) -> bytes:
    return os.urandom(16)


def this_job() -> bytes:
    """Differs between jobs, also between a forked one and its parent."""
    return _token(os.getpid())
