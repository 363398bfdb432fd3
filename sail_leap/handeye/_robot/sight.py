"""Looking, and how many looks make the robot sure."""

import math
from collections import Counter
from collections.abc import Callable, Collection
from typing import Any

from sail_leap import now
from sail_leap.handeye._model.film import Film
from sail_leap.handeye._model.layout import Footing, Layout
from sail_leap.handeye._model.moves import GivingUp
from sail_leap.handeye._model.poses import layout_from
from sail_leap.handeye._model.readings import Readings, places_and_sizes
from sail_leap.handeye._model.scene import HAND, towers_of
from sail_leap.handeye._robot.belief import believe_poses
from sail_leap.handeye._robot.caution import Caution
from sail_leap.handeye._robot.gauge import SizeGauge
from sail_leap.simulation import Resource

_MOST_LOOKS = 200
_MOST_LOOKS_AT_POSES = 5  # Those do not get better by voting.
_BLOCKS_A_MOVE = 200  # How much of a noisy look the monitor can afford for each move.


class Sight:
    def __init__(
        self,
        look: Callable[[], Any],
        eye: Callable[[Any], Any],
        blocks: list[str],
        caution: Caution,
        film: Film,
    ) -> None:
        self._look = look
        self._eye = eye
        self._readings = Readings(blocks)
        self._film = film
        self.gauge = SizeGauge(caution.size_error)
        self.margin = caution.margin(len(blocks))
        self._risk = caution.risk
        self.looks = 0
        # A noisy look costs in proportion to the blocks, so one for each move would cost their square.
        self.moves_a_look = 1
        if caution.misreads and len(blocks) > _BLOCKS_A_MOVE:
            self.moves_a_look = math.ceil(len(blocks) / _BLOCKS_A_MOVE)
        self.strays: list[str] = []  # In the latest look.
        self.changed: set[str] = set()  # Since the monitor last asked.
        self._camera = Resource(name="camera")

    @property
    def sees_poses(self) -> bool:
        return bool(self._readings.are_poses)

    def look(self, held: Collection[str] = (), *, measures: bool = False) -> Layout:
        """The next look may change what this one returns.

        Taking in the sizes costs a step for each block. So it is done only if asked for, or if there are
        poses, which cannot be understood without them.
        """
        with self._camera.hold():
            picture = self._look()
        self.looks += 1
        places, sizes = places_and_sizes(self._eye(picture))
        news = self._readings.news_in(places)
        if measures or self.sees_poses:
            self.gauge.add(self._readings.sizes_in(sizes))
        self._film.readings.append((now(), news))
        self.changed.update(news)
        seen = self._readings.latest
        if held:
            seen = {block: place for block, place in seen.items() if block not in held}
        if self.sees_poses:
            seen = dict(sorted(seen.items()))
            believe_poses(seen)
            seen, self.strays = layout_from(seen, self.gauge.sizes)
        return seen

    def survey(self, held: list[str]) -> tuple[Layout, int]:
        """Looks until each block's footing leads by the margin, all fit together, and the sizes are sure.

        Also counts the looks.
        """
        votes: dict[str, Counter[Footing]] = {
            block: Counter() for block in self._readings.blocks if block not in held
        }
        for looks in range(1, _MOST_LOOKS + 1):
            seen = self.look(held, measures=True)
            if self.sees_poses and len(seen) == len(votes):
                return seen | dict.fromkeys(held, HAND), looks
            if self.sees_poses and looks == _MOST_LOOKS_AT_POSES:
                raise GivingUp(f"the eye cannot find {', '.join(sorted(votes.keys() - seen))}")
            for block, footing in seen.items():
                votes[block][footing] += 1
            if not self.sees_poses and all(_lead(tally) >= self.margin for tally in votes.values()):
                layout: Layout = {block: tally.most_common(1)[0][0] for block, tally in votes.items()}
                if _could_stand(layout) and self.gauge.doubt(votes) <= self._risk:
                    return layout | dict.fromkeys(held, HAND), looks
        unseen = [block for block, tally in votes.items() if not tally]
        if unseen:
            raise GivingUp(f"the eye cannot find {', '.join(unseen)}")
        raise GivingUp(f"the eye is too noisy: {_MOST_LOOKS} looks left it unsure where the blocks are")


def _lead(tally: Counter[Footing]) -> int:
    """How many more votes the likeliest footing has than the next."""
    votes = [*sorted(tally.values(), reverse=True), 0, 0]
    return votes[0] - votes[1]


def _could_stand(layout: Layout) -> bool:
    towers = [tower for tower in towers_of(layout) if isinstance(layout[tower[0]], int)]
    return sum(map(len, towers)) == len(layout) == len(set(layout.values()))
