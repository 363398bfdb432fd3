"""Closing a search that has coroutines open, when its loop is left or its process ends."""

from __future__ import annotations

import gc
from collections import OrderedDict
from collections.abc import Iterator
from typing import Any, Self

from leap.language.conditions import Rows
from leap.search.results import Search
from leap.search.scope import Scope
from leap.search.sources import Footprint, OwnSource
from processes.kernel.current import current
from processes.kernel.process import Process, call_at_end, cancel_at_end, dispatcher_of
from processes.kernel.threads import thread_id

# The cycle collector strikes anywhere, so it must not run users' code. Its latest phase is the last key here.
# The callback is a built-in: Ctrl-C during a collection would be raised in a Python one, and be lost.
_phases = OrderedDict(start=None, stop=None)
_note_phase: Any = _phases.move_to_end


def _is_collecting() -> bool:
    return next(reversed(_phases)) == "start"


class SupervisedSearch(Search):
    """A search that may have coroutines open. The process that starts it closes it in the end."""

    __slots__ = ("_owner",)
    _owner: list[Process]

    def __new__(cls, rows: Rows) -> Self:
        if _note_phase not in gc.callbacks:
            gc.callbacks.append(_note_phase)
        owner: list[Process] = []
        self = super().__new__(cls, _adopt(rows, owner), rows)
        self._rows = rows
        self._variables = []
        self._owner = owner
        return self

    def close(self) -> None:
        try:
            self._rows.close()
        finally:
            if self._owner:
                cancel_at_end(self._owner.pop(), self._rows)

    def __del__(self) -> None:
        try:
            owner = getattr(self, "_owner", None)
            if owner:  # Ctrl-C may have cut __new__ short.
                elsewhere = dispatcher_of(owner[0]).thread != thread_id()
                if not (_is_paused(self._rows) and (_is_collecting() or elsewhere)):
                    self.close()
        except BaseException as error:
            # Python drops what a finalizer raises, so the process gets it at its next chance.
            dispatcher = current().dispatcher
            dispatcher.raise_in(dispatcher.running, error)


def _is_paused(rows: Any) -> bool:
    return bool(rows.gi_suspended)


def _adopt(rows: Rows, owner: list[Process]) -> Iterator[Any]:
    process = current().dispatcher.running
    # Another process may be in the middle of it by then, and is left to finish.
    call_at_end(process, rows, lambda: rows.close() if _is_paused(rows) else None)
    owner.append(process)
    yield from ()


class SupervisedSource(OwnSource):
    """A source that runs as a coroutine."""

    __slots__ = ()

    def for_search(self, scope: Scope) -> Self:
        scope.search_class = SupervisedSearch
        return self

    def footprint(self) -> Footprint:
        return super().footprint()._replace(procedures=(self,))
