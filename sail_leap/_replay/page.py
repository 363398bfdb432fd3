"""The replay as one self-contained page, with the process timeline below it."""

from html import escape
from importlib.resources import files

from sail_leap import Trace
from sail_leap._replay.page_data import page_data
from sail_leap._tracing.page import embedded_json, fragment
from sail_leap.handeye import Outcome, Problem

_SCRIPTS = ("model", "routes", "drawing", "views", "player")  # They share one scope, in this order.


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def replay_page(problem: Problem, outcome: Outcome, trace: Trace) -> str:
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(problem.name)}: sail blocks</title>
<style>
{_asset("replay.css")}</style>
<body>
{_asset("replay.html")}{fragment(trace._recorded().history())}
<script type="application/json" id="sail-replay-data">{embedded_json(page_data(problem, outcome))}</script>
<script>
(() => {{
"use strict";
{script}}})();
</script>
</body>
</html>
"""
