"""A trace as one self-contained web page, or as a part of one."""

import json
import os
import sys
from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files
from itertools import islice
from typing import TextIO

from leap.support.wording import printable
from sail_leap._tracing.history import History
from sail_leap._tracing.page_data import PageData

_SCRIPTS = (
    *("helpers", "model", "blame", "delays", "runs", "view", "rows"),
    *("lanes", "groups", "cores", "tracks", "axis", "chart"),
    *("words", "chain", "reasons", "waits", "search", "figures", "difference"),
    *("panels", "pointer", "controls", "main"),
)
_VALUES_AT_A_TIME = 20_000
_MOST_ROWS_IN_A_NOTEBOOK = 200_000  # Of records and spans, which is about 8 MB.
_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>{title}</title>
<style>body {{ margin: 0; }} #sail-timeline {{ min-height: 100vh; }}</style>
<body data-sail-timeline="alone">
"""
_TAIL = "</body>\n</html>\n"
_LAUNCHERS = ("", "<stdin>", "__main__.py", "sail")  # Main modules whose names say nothing of the program.


def asset(package: str, name: str) -> str:
    return (files(package) / "assets" / name).read_text(encoding="utf-8")


def script_element(package: str, names: Iterable[str]) -> str:
    """The scripts share one scope, in this order."""
    script = "\n".join(asset(package, f"{name}.js") for name in names)
    return f'<script>\n(() => {{\n"use strict";\n{script}}})();\n</script>\n'


def embedded_json(value: object) -> str:
    """JSON that is safe inside a script element: plain ASCII, with no `<` to start a tag or a comment."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")


def _title() -> str:
    """As HTML. It names the script or the notebook, but not its folder: a page may be passed on."""
    main = sys.modules.get("__main__")
    path = getattr(main, "__file__", None) or getattr(main, "__session__", "")  # Jupyter sets the second.
    name = os.path.basename(str(path))
    if name in _LAUNCHERS:
        return "SAIL trace"
    return escape(f"{printable(name)}: SAIL trace")


def _json_pieces(value: object) -> Iterator[str]:
    if not isinstance(value, Iterator):
        yield embedded_json(value)
        return
    yield "["
    comma = ""
    while some := list(islice(value, _VALUES_AT_A_TIME)):
        yield comma + embedded_json(some)[1:-1]
        comma = ","
    yield "]"


def _pieces(history: History) -> Iterator[str]:
    yield f"<style>\n{asset(__package__, 'timeline.css')}</style>\n{asset(__package__, 'timeline.html')}"
    yield '<script type="application/json" id="sail-timeline-data">'
    opening = "{"
    for name, value in PageData(history).parts():
        yield f'{opening}"{name}":'
        yield from _json_pieces(value)
        opening = ","
    yield f"}}</script>\n{script_element(__package__, _SCRIPTS)}"


def fragment(history: History) -> str:
    """The timeline, to paste into a page's body. Its script defines `window.sailTimeline`."""
    return "".join(_pieces(history))


def notebook_frame(history: History) -> str:
    """The page in a frame of its own, where it can touch neither the notebook nor another trace."""
    if len(history.records) + len(history.timeline.spans) > _MOST_ROWS_IN_A_NOTEBOOK:
        return (
            '<p>This trace is too long to keep in a notebook. Write <code>trace.save("trace.html")</code> '
            "and open that, or record it with <code>Trace(limit=50_000)</code>.</p>"
        )
    title = _title()
    page = escape(_HEAD.format(title=title) + fragment(history) + _TAIL)
    style = "width: 100%; height: 820px; border: 0"
    return f'<iframe title="{title}" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'


def write(history: History, file: TextIO) -> None:
    file.write(_HEAD.format(title=_title()))
    file.writelines(_pieces(history))
    file.write(_TAIL)
