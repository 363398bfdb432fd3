"""A run as the JSON that the page's script reads."""

from sail_leap.handeye import HAND, TABLE, Outcome, Problem
from sail_leap.handeye._model.layout import Footing, spread_out
from sail_leap.handeye._text.report import summary


def page_data(problem: Problem, outcome: Outcome) -> dict[str, object]:
    """Times are not rounded, so that they agree with the timeline's."""
    film, goal = outcome._film, problem._goal
    is_possible = outcome.lower_bound is not None
    return {
        "name": problem.name,
        "summary": summary(outcome),
        "failure": outcome.failure,
        "seconds": outcome.seconds,
        "start": [[block, _footing(footing)] for block, footing in spread_out(problem.start).items()],
        "truth": [[time, block, _footing(footing), hand] for time, block, footing, hand in film.truth],
        "belief": [
            [time, block, _footing(footing)] for time, news in film.belief for block, footing in news.items()
        ],
        "goal": {
            "places": [
                [block, 0 if support is TABLE else _footing(support)]
                for block, support in sorted(goal.places, key=str)
            ],
            "clear": sorted(goal.clear),
        }
        if is_possible
        else None,
        "motions": [
            [
                [start, end, *(round(axis, 2) for axis in (*origin[:2], *to[:2]))]
                for start, end, origin, to in motions
            ]
            for motions in film.motions
        ],
        "looks": film.looks,
        "remarks": film.remarks,
    }


def _footing(footing: Footing) -> str | int | bool | None:
    """A block's name, a spot's number, true for a hand, or null for unknown."""
    return footing if isinstance(footing, str | int) else True if footing is HAND else None
