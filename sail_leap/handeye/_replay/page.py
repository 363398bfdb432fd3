"""The replay as one self-contained page, with the process timeline folded away below it."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

from sail_leap._tracing.page import application, fragment
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._replay.page_data import page_data

if TYPE_CHECKING:
    from sail_leap.handeye._outcome import Outcome

_SCRIPTS = ("model", "routes", "drawing", "cameras", "views", "lists", "player", "controls")
_MOST_CHARACTERS_IN_A_NOTEBOOK = 8_000_000


def replay_page(problem: Problem, outcome: Outcome) -> str:
    replay = "".join(application(__package__, "replay", _SCRIPTS, page_data(problem, outcome).items()))
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(problem.name)}: sail blocks</title>
<body>
{replay}{_timeline(outcome)}
</body>
</html>
"""


def _timeline(outcome: Outcome) -> str:
    if outcome._timeline is None:
        return ""
    timeline = fragment(outcome._timeline._recorded().history())
    return f'<details id="sail-processes"><summary>Timeline of the processes</summary>{timeline}</details>'


def notebook_frame(problem: Problem, outcome: Outcome) -> str:
    """The page in a frame of its own, where it can touch neither the notebook nor another replay."""
    page = replay_page(problem, outcome)
    caption = f"<p><code>{escape(repr(outcome))}</code></p>"
    if len(page) > _MOST_CHARACTERS_IN_A_NOTEBOOK:
        return (
            f"{caption}<p>This replay is too long to keep in a notebook. "
            'Write <code>outcome.save("replay.html")</code> and open that.</p>'
        )
    style = "width: 100%; height: 720px; border: 0"
    return f'<iframe title="Replay" sandbox="allow-scripts" style="{style}" srcdoc="{escape(page)}"></iframe>'
