"""The --trace options, shared by the commands that run something."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from leap.errors import FileError, SailError
from leap.files.atomic_write import check_writable
from leap.support.reprs import printable
from sail_leap._cli.pipes import reader_optional
from sail_leap._tracing.history import History
from sail_leap._tracing.trace import Trace, writer_for

_DEFAULT_LIMIT = 1_000_000
_MOST_ROWS = 30
_MOST_REASONS = 3


def add_trace_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--trace", metavar="FILE", help="write a trace: .txt, .json (Perfetto) or .html")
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
    writer_for(options.trace)
    check_writable(options.trace)
    try:
        return Trace(kinds=options.trace_kinds, limit=options.trace_limit)
    except ValueError as error:
        raise SailError(str(error)) from None


@contextmanager
def traced(trace: Trace | None, path: str, table_to: TextIO) -> Iterator[None]:
    """Record the block; however it ends, write the file and print the table of processes."""
    if trace is None:
        yield
        return
    path = os.path.abspath(shown := path)  # The script may change the working directory.
    try:
        with trace:
            yield
    finally:
        try:
            trace.save(path)  # First, so that nothing which goes wrong in printing can cost the trace.
        except FileError as error:  # Not raised, as it would hide the script's own error.
            saved, outcome = False, f"sail: {error}"
        else:
            saved, outcome = True, f"Wrote {len(trace.records):,} records to {shown}."
        if not table_to.closed:
            with reader_optional(table_to):
                table_to.write(_table(trace._recorded().history(), table_to))
        with reader_optional(sys.stderr):
            print(outcome, file=sys.stderr)
    if not saved:
        raise SystemExit(2)


def _table(history: History, file: TextIO) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(file=file, width=None if file.isatty() else 160)

    def legible(text: str) -> str:
        return printable(text).encode(console.encoding, "backslashreplace").decode(console.encoding)

    lanes = {lane: history.totals_of(lane) for lane in history.timeline.lanes.values()}
    shown = set(sorted(lanes, key=lambda lane: -lanes[lane].longest_ready)[:_MOST_ROWS])
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column("process", overflow="fold")
    for heading in ("turns", "steps ready", "longest starvation", "time waiting"):
        table.add_column(heading, justify="right")
    table.add_column("waiting for", overflow="fold")
    for lane in filter(shown.__contains__, lanes):
        totals = lanes[lane]
        waits = sorted(totals.waited.items(), key=lambda wait: -wait[1])
        reasons = [legible(f"{label}: {float(time):g}") for label, time in waits[:_MOST_REASONS]]
        if len(waits) > _MOST_REASONS:
            reasons.append(f"and {len(waits) - _MOST_REASONS} more")
        figures = [f"{figure:,}" for figure in (totals.turns, totals.steps_ready, totals.longest_ready)]
        total = f"{float(sum(totals.waited.values())):g}"
        table.add_row(Text(legible(lane.name)), *figures, total, Text("\n".join(reasons)))
    if len(lanes) > _MOST_ROWS:
        table.caption = f"The {_MOST_ROWS} most starved of {len(lanes):,} processes."
    # On a closed pipe rich would end the program itself, and it flushes even when it only captures.
    file.flush()
    with console.capture() as capture:
        console.print(table)
    return capture.get()
