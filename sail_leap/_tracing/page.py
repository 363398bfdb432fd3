"""A trace as one self-contained web page, or as a part of one."""

import os
import sys
from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files
from typing import TextIO

from leap.support.wording import printable
from sail_leap._tracing.history import History
from sail_leap._tracing.packing import Parts, packed
from sail_leap._tracing.page_data import PageData

_SCRIPTS = (
    *("helpers", "model", "blame", "delays", "runs", "view", "rows"),
    *("lanes", "groups", "cores", "tracks", "axis", "chart"),
    *("words", "chain", "reasons", "waits", "search", "figures", "difference"),
    *("panels", "pointer", "controls", "main"),
)
_MOST_ROWS_IN_A_NOTEBOOK = 1_000_000  # Of records and spans, which is about 8 MB.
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
_NOTE = "Opening&hellip; If this message stays, the file has been cut short, or scripts are turned off."
_LAUNCHERS = ("", "<stdin>", "__main__.py", "sail")  # Main modules whose names say nothing of the program.


def _asset(package: str, name: str) -> str:
    return (files(package) / "assets" / name).read_text(encoding="utf-8")


def application(package: str, name: str, scripts: Iterable[str], data: Parts) -> Iterator[str]:
    """HTML, in pieces: the package's assets `name`.css and `name`.html, its scripts, and their data.

    The scripts share one scope, in this order, and run once `data` is unpacked. They come before the data in
    the file, so that they can tell if it has been cut short. If they are lost too, the note stays in view.
    """
    script = "\n".join(_asset(package, f"{each}.js") for each in scripts)
    yield f"<style>\n{_asset(package, f'{name}.css')}.sail-note + * {{ display: none; }}\n</style>\n"
    yield f'<p class="sail-note" id="sail-{name}-note" role="status" style="margin: 1em">{_NOTE}</p>\n'
    yield _asset(package, f"{name}.html")
    yield f'<script>\n(() => {{\n"use strict";\n{_asset(__package__, "unpack.js")}\n'
    yield f'startWithData("sail-{name}", (data) => {{\n{script}}});\n}})();\n</script>\n'
    yield f'<script type="application/octet-stream" id="sail-{name}-data">\n'
    yield from packed(data)
    yield "</script>\n"


def _title() -> str:
    """As HTML. It names the script or the notebook, but not its folder: a page may be passed on."""
    main = sys.modules.get("__main__")
    path = getattr(main, "__file__", None) or getattr(main, "__session__", "")  # Jupyter sets the second.
    name = os.path.basename(str(path))
    if name in _LAUNCHERS:
        return "SAIL trace"
    return escape(f"{printable(name)}: SAIL trace")


def _pieces(history: History) -> Iterator[str]:
    return application(__package__, "timeline", _SCRIPTS, PageData(history).parts())


def fragment(history: History) -> str:
    """The timeline, to paste into a page's body. After `await sailStarted` there is a `sailTimeline`."""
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
