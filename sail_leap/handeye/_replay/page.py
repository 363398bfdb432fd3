"""The replay as one self-contained page, with the process timeline below it."""

from html import escape

from sail_leap import Trace
from sail_leap._tracing.page import asset, embedded_json, fragment, script_element
from sail_leap.handeye import Outcome, Problem
from sail_leap.handeye._replay.page_data import page_data

_SCRIPTS = ("model", "routes", "drawing", "views", "player")


def replay_page(problem: Problem, outcome: Outcome, trace: Trace) -> str:
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(problem.name)}: sail blocks</title>
<style>
{asset(__package__, "replay.css")}</style>
<body>
{asset(__package__, "replay.html")}{fragment(trace._recorded().history())}
<script type="application/json" id="sail-replay-data">{embedded_json(page_data(problem, outcome))}</script>
{script_element(__package__, _SCRIPTS)}</body>
</html>
"""
