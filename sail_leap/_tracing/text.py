"""A trace as text, one record a line."""

import os
from typing import TextIO

from leap.support.wording import printable
from sail_leap._tracing.display import as_float
from sail_leap._tracing.history import History


def write(history: History, file: TextIO) -> None:
    width = min(max(len(lane.name) for lane in history.timeline.lanes.values()), 24)
    file.write(f"{'step':>7}  {'time':>9}  {'kind':11}  {'process':{width}}\n")
    if history.dropped:
        file.write(f"({history.dropped:,} earlier records are over the limit)\n")
    for record in history.records:
        name = printable(history.lane_of(record).name)
        text = history.text_of(record)
        text, *report = map(printable, text.split("\n") if record.kind == "deadlock" else [text])
        if record.file:
            place = printable(f"  [{os.path.basename(record.file)}:{record.line}]")
        else:
            place = ""
        time = as_float(record.time)
        file.write(f"{record.step:7}  {time:9.9g}  {record.kind:11}  {name:{width}}  {text}{place}\n")
        file.writelines(f"{'':33}{line}\n" for line in report)
