"""The eye, a process that looks when it is asked to, and how many of its readings make the robot sure."""

import math
from collections import Counter

from sail_leap import Item, cause, interrogate
from sail_leap.handeye._model.events import look_wanted, survey_seen
from sail_leap.handeye._model.layout import Footing, Layout
from sail_leap.handeye._model.moves import GivingUp
from sail_leap.handeye._model.scene import HAND, towers_of
from sail_leap.handeye._worlds.abstract import Camera

_RISK = 1e-5  # That one survey gets some block wrong.
_MOST_LOOKS = 200


def eye(camera: Camera) -> None:
    while True:
        asker = interrogate(look_wanted, wait=True)
        cause(asker, camera.look())


def look(answer_by: Item) -> Layout:
    cause(look_wanted, answer_by)
    seen: Layout = interrogate(answer_by, wait=True)
    return seen


def margin_for(noise: float, blocks: int) -> float:
    """How many more readings one footing needs than any other. Infinite if the eye tells nothing."""
    if noise == 0 or blocks == 0:
        return 1
    # A block has about as many wrong footings as there are blocks, and noise is spread over them all.
    one_wrong, right = noise / blocks, 1 - noise
    if one_wrong >= right:
        return math.inf
    return max(1, math.ceil(math.log(_RISK / blocks**2) / (math.log(noise) - math.log(blocks * right))))


def survey(blocks: list[str], held: list[str], margin: float) -> tuple[Layout, int]:
    """Looks until each block's footing leads by the margin and all fit together. Also counts the looks."""
    votes: dict[str, Counter[Footing]] = {block: Counter() for block in blocks if block not in held}
    for looks in range(1, _MOST_LOOKS + 1):
        for block, footing in look(survey_seen).items():
            votes[block][footing] += 1
        if all(_lead(tally) >= margin for tally in votes.values()):
            layout: Layout = {block: tally.most_common(1)[0][0] for block, tally in votes.items()}
            if _could_stand(layout):
                return layout | dict.fromkeys(held, HAND), looks
    raise GivingUp(f"the eye is too noisy: {_MOST_LOOKS} looks left it unsure where the blocks are")


def _lead(tally: Counter[Footing]) -> int:
    most, second, *_ = *sorted(tally.values(), reverse=True), 0, 0
    return most - second


def _could_stand(layout: Layout) -> bool:
    towers = [tower for tower in towers_of(layout) if isinstance(layout[tower[0]], int)]
    return sum(map(len, towers)) == len(layout) == len(set(layout.values()))
