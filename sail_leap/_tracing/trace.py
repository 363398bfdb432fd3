"""Trace: the public face of tracing."""

from __future__ import annotations

import os
from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING, Any, Self

from leap.errors import FileError, SailError
from leap.language.arguments import as_integer
from leap.support.wording import brief

if TYPE_CHECKING:
    from events.resources.periodic import Periodic
    from leap.search.reasons.reason import Reason
    from leap.store import Store
    from processes.kernel.process import Process
    from sail_leap._tracing.blame import Blame
    from sail_leap._tracing.recorder import Recorder
    from sail_leap._tracing.records import Record

_WRITERS = {".txt": "listings", ".json": "chrome", ".html": "page", ".csv": "visit_listings"}


def suffix_of(path: str | os.PathLike[str]) -> str:
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in (*_WRITERS, ".leap"):
        raise FileError(
            f"A trace is written as .leap, .csv, .txt, .json or .html, so it cannot go to {os.fspath(path)}."
        )
    return suffix


class Trace:
    """`with Trace() as trace:` records the current scheduler and store. The program runs as without it.

    Then read `records`, or save() it as a page. In a notebook it shows as a timeline. `kinds` keeps only
    those kinds of record, such as "switch" and "cause". Its memory grows with the run, unless `limit` keeps
    only so many of the latest records. It records once: entering it again is a SailError.
    """

    def __init__(self, *, kinds: Iterable[str] | None = None, limit: int | None = None) -> None:
        from sail_leap._tracing.records import KINDS

        if isinstance(kinds, str):
            kinds = kinds.replace(",", " ").split()
        self._kinds = frozenset(KINDS if kinds is None else kinds)
        unknown = sorted(map(brief, self._kinds.difference(KINDS)))
        if unknown:
            raise ValueError(f"There is no kind of record {unknown[0]}. The kinds are: {', '.join(KINDS)}.")
        if limit is not None:
            limit = as_integer(limit, "A trace's limit is a number of records, at least 1", least=1)
        self._limit = limit
        self._recorder: Recorder | None = None
        self._listed: list[Record] = []
        self._kept_when_listed = 0
        self._blame: Blame | None = None

    def __enter__(self) -> Self:
        from sail_leap._tracing.recorder import Recorder

        if self._recorder is not None:
            raise SailError("A Trace records once. Write `with Trace() as trace:` again for another.")
        self._recorder = Recorder(self._kinds, self._limit)
        self._recorder.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._recorded().stop()

    def __repr__(self) -> str:
        size = len(self._recorder.history().records) if self._recorder else 0
        return f"<Trace of {size} records>"

    def _repr_html_(self) -> str | None:
        from sail_leap._tracing.page import notebook_frame

        if self._recorder:
            return notebook_frame(self._recorder.history())
        return None

    def _recorded(self) -> Recorder:
        if self._recorder is None:
            raise SailError("This Trace has recorded nothing yet. Write `with Trace() as trace:`.")
        return self._recorder

    @property
    def records(self) -> list[Record]:
        """The records, oldest first. Each has step, time, kind, process, other, file, line and text."""
        if self._recorder is not None:
            history = self._recorder.history()
            if history.kept != self._kept_when_listed:
                self._listed = list(history.records)
                self._kept_when_listed = history.kept
        return self._listed

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the trace as one .html page, as .txt, as .json (for Perfetto) or as a .leap store.

        The suffix of `path` says which, and .csv writes the visits(). Any other, or a file that cannot be
        written, is a FileError.
        """
        from leap.files.atomic_write import replacing

        suffix = suffix_of(path)
        if suffix == ".leap":
            self.to_store().save(path)
            return
        writer = import_module(f"sail_leap._tracing.{_WRITERS[suffix]}")
        with (
            replacing(path) as temporary,
            open(temporary, "w", encoding="utf-8", errors="backslashreplace") as file,
        ):
            writer.write(self._recorded().history(), file)

    def to_store(self) -> Store:
        """The run as a new store of triples, for foreach(). The manual lists their attributes."""
        from sail_leap._tracing.triples import store_of

        return store_of(self._recorded().history())

    def to_pandas(self) -> Any:
        """The records as a DataFrame, with processes by name."""
        from sail_leap._tracing.listings import frame_of

        return frame_of(self._recorded().history())

    def visits(self) -> Any:
        """A DataFrame with a row for each request to a Resource or a Processor, and for each claim.

        Its columns are run, process, function, resource, priority, asked, got, left and outcome. Times are
        the run's own, and NaN for what has not happened, or happened before the trace began. An outcome is
        "served", "gave up", "evicted", "stopped", "holding" or "waiting". It needs pandas; save("x.csv")
        writes the same without.
        """
        from sail_leap._tracing.visit_listings import frame_of

        return frame_of(self._recorded().history())

    def why(self, process: Process | Periodic | str, time: float) -> Reason:
        """The chain of blame for what a process was waiting for at a time of its own run. Print it.

        If the process was then past a deadline, it accounts for the whole lateness. `process` may also be a
        Periodic, or a name as the trace gives it, such as "customer #2". A process that the trace does not
        have, or a time outside its run, is a ValueError. The Reason is false if the process did not exist
        then, or the limit has dropped that time. The first call reads the whole trace, and later ones only
        what they need.
        """
        from sail_leap._tracing.blame import Blame
        from sail_leap._tracing.why import why

        history = self._recorded().history()
        if self._blame is None or self._blame.is_out_of_date():
            self._blame = Blame(history)
        return why(self._blame, process, time)
