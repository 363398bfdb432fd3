"""A trace as one self-contained web page, or as a part of one."""

import json
from collections.abc import Iterable
from importlib.resources import files
from typing import TextIO

from sail_leap._tracing.history import History
from sail_leap._tracing.page_data import page_data

_SCRIPTS = ("helpers", "model", "view", "lanes", "chart", "reasons", "panels", "controls", "main")
_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>SAIL trace</title>
<style>body { margin: 0; } #sail-timeline { min-height: 100vh; }</style>
<body>
"""
# Alone on its page, the timeline may have the keyboard from the start.
_TAIL = """<script>document.getElementById("sail-timeline").focus({ preventScroll: true });</script>
</body>
</html>
"""


def asset(package: str, name: str) -> str:
    return (files(package) / "assets" / name).read_text(encoding="utf-8")


def script_element(package: str, names: Iterable[str]) -> str:
    """The scripts share one scope, in this order."""
    script = "\n".join(asset(package, f"{name}.js") for name in names)
    return f'<script>\n(() => {{\n"use strict";\n{script}}})();\n</script>\n'


def embedded_json(value: object) -> str:
    """JSON that is safe inside a script element: plain ASCII, with no `<` to start a tag or a comment."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")


def fragment(history: History) -> str:
    """The timeline, to paste into a page's body. Its script defines `window.sailTimeline`."""
    data = embedded_json(page_data(history))
    return (
        f"<style>\n{asset(__package__, 'timeline.css')}</style>\n"
        f"{asset(__package__, 'timeline.html')}"
        f'<script type="application/json" id="sail-timeline-data">{data}</script>\n'
        f"{script_element(__package__, _SCRIPTS)}"
    )


def write(history: History, file: TextIO) -> None:
    file.write(f"{_HEAD}{fragment(history)}{_TAIL}")
