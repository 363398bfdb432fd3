"""A trace's records, one to a line: as text, or as a pandas DataFrame."""

import os
from typing import Any, TextIO

from leap.optional import optional_module
from leap.support.wording import printable
from sail_leap._tracing.display import as_float, as_plain
from sail_leap._tracing.history import History


def write(history: History, file: TextIO) -> None:
    width = min(max(len(lane.name) for lane in history.timeline.lanes.values()), 24)
    file.write(f"{'step':>7}  {'time':>9}  {'kind':11}  {'process':{width}}\n")
    if history.dropped:
        file.write(f"({history.dropped:,} earlier records are over the limit)\n")
    shown_run = None
    for record, stint in history.records_in_stints():
        if stint.run is not shown_run and len(history.runs) > 1:
            shown_run = stint.run
            file.write(f"(in {printable(shown_run.name)})\n")
        name = printable(history.lane_of(record).name)
        text = history.text_of(record)
        lines = text.split("\n") if record.kind == "deadlock" else [text]
        text, *report = map(printable, lines)
        if record.file:
            place = printable(f"  [{os.path.basename(record.file)}:{record.line}]")
        else:
            place = ""
        time = as_float(record.time - stint.offset)
        file.write(f"{record.step:7}  {time:9.9g}  {record.kind:11}  {name:{width}}  {text}{place}\n")
        file.writelines(f"{'':33}{line}\n" for line in report)


def frame_of(history: History) -> Any:
    pandas = optional_module("pandas", "to_pandas()")
    column = history.records.column
    name_of = history.timeline.name_of
    columns = {
        "step": column("step"),
        "time": map(as_plain, column("time")),
        "kind": column("kind"),
        "process": map(name_of, column("process")),
        "other": (None if other is None else name_of(other) for other in column("other")),
        "file": column("file"),
        "line": column("line"),
        "text": map(history.text_of, history.records),
    }
    return pandas.DataFrame({name: list(values) for name, values in columns.items()})
