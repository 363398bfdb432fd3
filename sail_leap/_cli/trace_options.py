"""The --trace options, shared by the commands that run something."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from leap.errors import FileError, SailError
from leap.files.atomic_write import check_writable
from leap.support.wording import counted, printable
from sail_leap._cli.pipes import reader_optional
from sail_leap._tracing.trace import Trace, suffix_of

if TYPE_CHECKING:
    from sail_leap._tracing.history import History

_DEFAULT_LIMIT = 1_000_000


def add_trace_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--trace", metavar="FILE", help="write a trace: .html, .txt, .json (Perfetto), .leap or .csv (visits)"
    )
    parser.add_argument("--trace-kinds", metavar="A,B", help="record only these kinds, such as cause,wake")
    parser.add_argument(
        "--trace-limit",
        metavar="N",
        type=int,
        default=_DEFAULT_LIMIT,
        help=f"keep the last N records (default {_DEFAULT_LIMIT:,})",
    )


def trace_for(options: argparse.Namespace) -> Trace | None:
    """Raises SailError now, rather than after a long run."""
    if options.trace is None:
        if options.trace_kinds is not None or options.trace_limit != _DEFAULT_LIMIT:
            raise SailError("--trace-kinds and --trace-limit need --trace FILE.")
        return None
    suffix_of(options.trace)
    check_writable(options.trace)
    try:
        return Trace(kinds=options.trace_kinds, limit=options.trace_limit)
    except ValueError as error:
        raise SailError(str(error)) from None


@contextmanager
def traced(trace: Trace | None, path: str, table_to: TextIO) -> Iterator[None]:
    """Record the block; however it ends, write the file and print the summary."""
    if trace is None:
        yield
        return
    shown = path
    path = os.path.abspath(path)  # The script may change the working directory.
    try:
        with trace:
            yield
    finally:
        history = trace._recorded().history()
        try:
            trace.save(path)  # First, so that nothing which goes wrong in printing can cost the trace.
        except FileError as error:  # Not raised, as it would hide the script's own error.
            saved = False
            outcome = f"sail: {error}"
        else:
            saved = True
            outcome = _what_was_written(history, shown)
        if not table_to.closed:
            from sail_leap._cli.trace_summary import summary

            with reader_optional(table_to):
                table_to.write(summary(history, table_to))
        with reader_optional(sys.stderr):
            print(printable(outcome), file=sys.stderr)
    if not saved:
        raise SystemExit(2)


def _what_was_written(history: History, path: str) -> str:
    if suffix_of(path) != ".csv":
        return f"Wrote {len(history.records):,} records to {path}."
    text = f"Wrote {counted(len(history.visits), 'visit', grouped=True)} to {path}."
    if history.visits.dropped:
        text += f" The limit dropped {history.visits.dropped:,} more: raise --trace-limit to keep them."
    return text
