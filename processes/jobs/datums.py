"""The datums that go along with a call to another job.

A pickle cannot carry them. A named item is pickled as just its name, and a nameless one that the receiver has
seen before keeps the datum that it has there. Nor does a pickle hold the items that a function reaches
through its globals. So a pool that is used twice would go on working with the datums of the first time.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import sys
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from types import CodeType, FunctionType
from typing import Any, TypeAlias

from leap.language.items import Item, Marker, existing_item, item, named_items, restore_datum
from leap.support.user_warnings import warn_user

_NOTHING_INSIDE = (tuple, ())  # As a reduction, it ends the walk there. The pickle itself is thrown away.
_PROTOCOL = 5  # The first that need not copy a large array.
# Nameless items, by the module and the name of the global variable that holds them.
_Globals: TypeAlias = dict[tuple[str, str], list[Item]]


@cache
def _token(pid: int) -> bytes:
    return os.urandom(16)


def this_job() -> bytes:
    """Differs between jobs, also between a forked one and its parent."""
    return _token(os.getpid())


@dataclass
class Datums:
    """Some items' datums, as they are in the job `home`."""

    home: bytes
    named: dict[str, Any]  # By name, which pickles faster than an item.
    nameless: list[tuple[Item, Any]]
    in_globals: _Globals
    size: int = 0  # In bytes, as they are sent.

    @property
    def are_at_home(self) -> bool:
        return self.home == this_job()

    def assign(self) -> Iterable[Item]:
        """Give the items these datums, in a job that has received them. Returns those items."""
        datums = {item(name): datum for name, datum in self.named.items()} | dict(self.nameless)
        # A nameless item in a global variable has a twin here, which this job's own module made.
        for (module, name), originals in self.in_globals.items():
            twins = _nameless_items_in(getattr(sys.modules.get(module), name, None))
            if len(twins) == len(originals):
                pairs = zip(twins, originals, strict=True)
                datums |= {twin: datums[original] for twin, original in pairs if original in datums}
        for it, datum in datums.items():
            if it.datum is not datum:  # An item that is new here has brought it along.
                restore_datum(it, datum)
        return datums

    def values(self) -> Iterator[Any]:
        yield from self.named.values()
        for _, datum in self.nameless:
            yield datum


def datums_for(cargo: object, only: Container[Item] | None = None) -> Datums:
    """Those of the items in `cargo`, in those datums, and named by its functions."""
    datums, unsent = _gathered(_ItemFinder(cargo), only)
    for it, error in unsent:
        if it.name is not None:  # A nameless item takes its datum along by itself.
            warn_user(
                f"The datum of {it} cannot be sent to another job, which keeps its own: {error}",
                RuntimeWarning,
            )
    return datums


def all_datums_for(cargo: object) -> Datums:
    """Also those of all named items. For one that cannot be sent, such as a lambda, the job has its own."""
    datums, _ = _gathered(_ItemFinder(cargo, named_items()), None)
    return datums


def _gathered(
    finder: _ItemFinder, only: Container[Item] | None
) -> tuple[Datums, list[tuple[Item, Exception]]]:
    datums = Datums(this_job(), {}, [], finder.in_globals)
    unsent = []
    sink = _Nowhere()
    trial = sink.pickler()  # One for all, so that what many datums share is gone through once.
    for it in finder.items:  # The list grows, by the items in each datum.
        if only is not None and it not in only:
            continue
        try:
            if it.datum is not None:
                trial.dump(it.datum)
                finder.dump(it.datum)
        except Exception as error:
            unsent.append((it, error))
            trial = sink.pickler()  # The old one takes what it has half done for done.
            continue
        if it.name is None:
            datums.nameless.append((it, it.datum))
        else:
            datums.named[it.name] = it.datum
    datums.size = sink.size
    return datums, unsent


def fingerprint(datum: object) -> bytes | None:
    """To compare a datum with that in another job. None if it cannot be pickled."""
    try:
        return hashlib.sha256(pickle.dumps(datum, _PROTOCOL)).digest()
    except Exception:
        return None


def _skip(buffer: object) -> None:
    pass


class _Nowhere:
    """A file that only counts its bytes."""

    def __init__(self) -> None:
        self.size = 0

    def write(self, data: Any) -> None:
        self.size += memoryview(data).nbytes

    def pickler(self) -> pickle.Pickler:
        return pickle.Pickler(self, _PROTOCOL, buffer_callback=self.write)


class _ItemFinder(pickle.Pickler):
    """Walks what a pickle would hold and what its functions mention, and lists the items."""

    def __init__(self, cargo: object, known: Iterable[Item] = ()) -> None:
        super().__init__(_Nowhere(), _PROTOCOL, buffer_callback=_skip)
        self.items = list(known)
        self.in_globals: _Globals = {}
        self._listed = set(self.items)
        with suppress(Exception):  # If the executor cannot pickle it either, that says why.
            self.dump(cargo)

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, Item):
            if not isinstance(thing, Marker) and thing not in self._listed:
                self._listed.add(thing)
                self.items.append(thing)
            return _NOTHING_INSIDE
        if isinstance(thing, FunctionType):  # It is walked as if it were a list of what it mentions.
            return tuple, (), None, self._mentioned_by(thing)
        if isinstance(thing, type) and thing is not tuple:  # Dask can send one that pickle cannot find.
            return _NOTHING_INSIDE
        return NotImplemented

    def _mentioned_by(self, function: FunctionType) -> Iterator[object]:
        """Items, and the functions of its own module, which it may call."""
        found: list[object] = list(function.__defaults__ or ())
        for cell in function.__closure__ or ():
            with suppress(ValueError):
                found.append(cell.cell_contents)
        for code in _codes_in(function):
            found += [existing_item(text) for text in code.co_consts if isinstance(text, str)]
            for name in code.co_names:
                value = function.__globals__.get(name)
                found.append(value)
                nameless = _nameless_items_in(value)
                if nameless:
                    self.in_globals[function.__module__, name] = nameless
                    found += nameless
        for each in found:
            is_a_neighbour = isinstance(each, FunctionType) and each.__globals__ is function.__globals__
            if is_a_neighbour or isinstance(each, Item):
                yield each


def _codes_in(function: FunctionType) -> list[CodeType]:
    codes = [function.__code__]
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
    return codes


def _nameless_items_in(value: Any) -> list[Item]:
    """In a variable that holds an item, or a list, tuple or dict of them."""
    members: Iterable[Any] = [value]
    if type(value) is dict:
        members = value.values()
    elif type(value) in (list, tuple):
        members = value
    if not isinstance(next(iter(members), None), Item):  # This spares a walk through a long list of numbers.
        return []
    return [each for each in members if isinstance(each, Item) and each.name is None]
