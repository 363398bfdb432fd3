"""Looking, and how many looks make the robot sure."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from numbers import Integral
from typing import Any

from sail_leap import claim, item, make, take
from sail_leap.handeye._model.film import Film
from sail_leap.handeye._model.layout import Footing, Layout
from sail_leap.handeye._model.moves import GivingUp
from sail_leap.handeye._model.poses import Pose, layout_from
from sail_leap.handeye._model.scene import HAND, towers_of
from sail_leap.handeye._robot.belief import believe_poses

is_free = item("is_free")
_RISK = 1e-5  # That one survey gets some block wrong.
_MOST_LOOKS = 200
_MOST_LOOKS_AT_POSES = 5  # Those do not get better by voting.


class Sight:
    def __init__(
        self, look: Callable[[], Any], eye: Callable[[Any], Any], blocks: list[str], noise: float, film: Film
    ) -> None:
        self._look, self._eye, self._blocks, self._film = look, eye, dict.fromkeys(blocks), film
        self.margin = _margin_for(noise, len(blocks))
        self.strays: list[str] = []  # In the latest look.
        self.sees_poses = False
        make(is_free("camera", True))

    def look(self, held: Collection[str] = ()) -> Layout:
        with claim(take(is_free("camera", True))):
            picture = self._look()
        seen = self._checked(self._eye(picture))
        for block in held:
            seen.pop(block, None)
        self._film.note_reading(seen)
        if not any(isinstance(place, Pose) for place in list(seen.values())[:1]):
            return seen
        self.sees_poses = True
        believe_poses(seen)
        layout, self.strays = layout_from(seen)
        return layout

    def survey(self, held: list[str]) -> tuple[Layout, int]:
        """Looks until each block's footing leads by the margin and all fit together.

        Also counts the looks.
        """
        votes: dict[str, Counter[Footing]] = {block: Counter() for block in self._blocks if block not in held}
        for looks in range(1, _MOST_LOOKS + 1):
            seen = self.look(held)
            if self.sees_poses and len(seen) == len(votes):
                return seen | dict.fromkeys(held, HAND), looks
            if self.sees_poses and looks == _MOST_LOOKS_AT_POSES:
                raise GivingUp(f"the eye cannot find {', '.join(sorted(votes.keys() - seen))}")
            for block, footing in seen.items():
                votes[block][footing] += 1
            if not self.sees_poses and all(_lead(tally) >= self.margin for tally in votes.values()):
                layout: Layout = {block: tally.most_common(1)[0][0] for block, tally in votes.items()}
                if _could_stand(layout):
                    return layout | dict.fromkeys(held, HAND), looks
        raise GivingUp(f"the eye is too noisy: {_MOST_LOOKS} looks left it unsure where the blocks are")

    def _checked(self, seen: Any) -> dict[str, Any]:
        if not isinstance(seen, Mapping):
            raise TypeError(
                f"An eye must return a dict with an entry for each block it sees, "
                f"but it returned {seen!r:.80}."
            )
        if not seen.keys() <= self._blocks.keys():
            raise ValueError(
                f"The eye reports {next(b for b in seen if b not in self._blocks)!r}, which is no block."
            )
        kinds = set(map(type, seen.values()))
        if kinds <= {str, int}:
            return dict(seen)
        if kinds == {Pose} and all(math.isfinite(number) for pose in seen.values() for number in pose):
            return {block: Pose(*map(float, pose)) for block, pose in seen.items()}
        if all(issubclass(kind, str | Integral) for kind in kinds):
            return {
                block: str(place) if isinstance(place, str) else int(place) for block, place in seen.items()
            }
        raise TypeError(
            "An eye must give each block a Pose of finite numbers; or else each the name of the block that "
            f"it is on, or the number of its spot on the table. But it returned {seen!r:.200}."
        )


def _margin_for(noise: float, blocks: int) -> float:
    """How many more readings one footing needs than any other. Infinite if the eye tells nothing."""
    if noise == 0 or blocks == 0:
        return 1
    # A block has about as many wrong footings as there are blocks, and noise is spread over them all.
    one_wrong, right = noise / blocks, 1 - noise
    if one_wrong >= right:
        return math.inf
    return max(1, math.ceil(math.log(_RISK / blocks**2) / (math.log(noise) - math.log(blocks * right))))


def _lead(tally: Counter[Footing]) -> int:
    most, second, *_ = *sorted(tally.values(), reverse=True), 0, 0
    return most - second


def _could_stand(layout: Layout) -> bool:
    towers = [tower for tower in towers_of(layout) if isinstance(layout[tower[0]], int)]
    return sum(map(len, towers)) == len(layout) == len(set(layout.values()))
