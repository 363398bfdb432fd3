"""A trace's records as a pandas DataFrame."""

from typing import Any

from leap.optional import optional_module
from sail_leap._tracing.display import as_plain
from sail_leap._tracing.history import History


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
