"""A run as the JSON that the page's script reads."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable
from operator import itemgetter
from typing import TYPE_CHECKING

from sail_leap.handeye._model.facts import Facts
from sail_leap.handeye._model.film import Motion
from sail_leap.handeye._model.layout import Footing, spread_out
from sail_leap.handeye._model.paints import named_paints
from sail_leap.handeye._model.poses import MOST_TILT, Pose
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.scene import HAND, TABLE, Place
from sail_leap.handeye._model.sizes import STANDARD
from sail_leap.handeye._text.report import summary

if TYPE_CHECKING:
    from sail_leap.handeye._outcome import Outcome


def page_data(problem: Problem, outcome: Outcome) -> dict[str, object]:
    """Times are not rounded, so that they agree with the timeline's."""
    film = outcome._film
    has_started = bool(film.remarks)
    return {
        "name": problem.name,
        "summary": summary(outcome),
        "failure": outcome.failure,
        "seconds": outcome.seconds,
        "start": [[block, _footing(footing)] for block, footing in spread_out(problem.start).items()],
        "hasTruth": bool(film.motions) or not has_started,
        "truth": [[time, block, _footing(footing), hand] for time, block, footing, hand in film.truth],
        "belief": [
            [time, block, _footing(footing)] for time, news in film.belief for block, footing in news.items()
        ],
        "sizes": list(problem.sizes.items()),
        "believedSizes": [
            [time, block, cm] for time, news in film.believed_sizes for block, cm in news.items()
        ],
        "isSearch": not isinstance(problem._goal, Facts),
        "goals": _goals(problem, outcome),
        "motions": [[_motion(motion) for motion in motions] for motions in film.motions],
        "looks": film.looks,
        "remarks": film.remarks,
        "plan": _actions_by_time(outcome),
        "readings": [
            [time, [[block, _reading(place)] for block, place in news.items()]]
            for time, news in film.readings
        ],
        "frames": [[time, [b64encode(image).decode() for image in images]] for time, images in film.frames],
        "frameSize": film.frame_size,
        "projections": film.projections,
        "paints": list((film.paints or named_paints(problem.start)).items()),
        "standardSize": STANDARD,
        "mostTilt": MOST_TILT,
    }


def _actions_by_time(outcome: Outcome) -> list[tuple[float, str]]:
    """The plan has them as they were handed out, but several hands carry them out in another order."""
    actions = zip(outcome._film.action_times, outcome.plan, strict=True)
    return sorted(actions, key=itemgetter(0))


def _goals(problem: Problem, outcome: Outcome) -> list[tuple[float, dict[str, object]]]:
    """What to draw as the goal, from each time on. A search has no towers, so each plan's stand in for it."""
    goal = problem._goal
    if not isinstance(goal, Facts):
        return [(time, _goal(scene.items(), clear=())) for time, scene in outcome._film.aims]
    if goal.contradiction():
        return []
    return [(0, _goal(goal.places, goal.clear))]


def _goal(wanted: Iterable[tuple[str, Place]], clear: Iterable[str]) -> dict[str, object]:
    places = []
    for block, support in sorted(wanted, key=str):
        footing = 0 if support is TABLE else support  # Any spot will do.
        places.append([block, _footing(footing)])
    return {"places": places, "clear": sorted(clear)}


def _motion(motion: Motion) -> list[float]:
    start, end, origin, destination = motion
    coordinates = (origin.x, origin.height, destination.x, destination.height)
    return [start, end, *(round(each, 2) for each in coordinates)]


def _reading(place: Footing | Pose) -> object:
    if isinstance(place, Pose):
        return [round(number, 4) for number in place]
    return _footing(place)


def _footing(footing: Footing) -> str | int | bool | None:
    """A block's name, a spot's number, true for a hand, or null for unknown."""
    if isinstance(footing, str | int):
        return footing
    return True if footing is HAND else None
