"""What an eye reports: checked, and compared with its report before."""

import math
from collections.abc import Iterator, Mapping
from itertools import compress, count, repeat
from numbers import Integral, Real
from operator import ne
from typing import Any

from leap.support.wording import brief
from sail_leap import NIC
from sail_leap.handeye._model.poses import Pose
from sail_leap.handeye._model.sizes import Sighting, checked_sizes

_STRETCH = 64


def places_and_sizes(report: object) -> tuple[Mapping[str, Any], Any]:
    """The two parts of what an eye has returned. The sizes are not checked yet."""
    if isinstance(report, Sighting):
        return report, report.sizes
    if isinstance(report, Mapping):
        return report, {}
    if isinstance(report, tuple) and len(report) == 2 and isinstance(report[0], Mapping):
        return report
    raise TypeError(
        f"An eye must return a dict with a place for each block it sees, but got {brief(report)}. "
        "To give sizes too, return two dicts: places, sizes."
    )


class Readings:
    """The robot looks once a move, so only the blocks that a look has news of may cost a step in Python."""

    def __init__(self, blocks: list[str]) -> None:
        self.blocks = blocks
        self.latest: dict[str, Any] = {}
        self.are_poses: bool | None = None  # Until a block is seen.
        self._names = set(blocks)
        self._places: list[object] = [NIC] * len(blocks)

    def sizes_in(self, sizes: Any) -> dict[str, float]:
        """Those of the blocks that the latest report has."""
        return {block: cm for block, cm in checked_sizes(sizes, self._names).items() if block in self.latest}

    def news_in(self, report: Mapping[str, Any]) -> dict[str, Any]:
        """Makes it the latest. Returns the places that have changed, with NIC for a block no longer seen."""
        places = list(map(report.get, self.blocks, repeat(NIC)))
        news = {}
        for position in self._changed(places):
            block = self.blocks[position]
            news[block] = self._checked(block, places[position])
        self._places = places
        for block, place in news.items():
            if place is NIC:
                del self.latest[block]
            else:
                self.latest[block] = place
        if len(report) != len(self.latest):
            for name in report:
                if name not in self._names:
                    raise ValueError(f"The eye reports {brief(name)}, which is no block.")
        return news

    def _changed(self, places: list[Any]) -> Iterator[int]:
        """The positions that differ from the last look.

        Whole stretches are compared at once, which runs in C.
        """
        for start in range(0, len(places), _STRETCH):
            new = places[start : start + _STRETCH]
            old = self._places[start : start + _STRETCH]
            try:
                if new != old:
                    yield from list(compress(count(start), map(ne, new, old)))
            except ValueError:  # An array, which the check will refuse.
                yield from (start + at for at, place in enumerate(new) if place is not old[at])

    def _checked(self, block: str, place: Any) -> Any:
        if place is NIC:
            return NIC
        if self.are_poses is False and (type(place) is int or (type(place) is str and place in self._names)):
            return place  # As nearly all are. The checks below are slow.
        if self.are_poses is None:
            self.are_poses = isinstance(place, Pose)
        if self.are_poses != isinstance(place, Pose):
            raise TypeError(
                f"An eye gives a Pose always or never, but this one gives {brief(block)} {brief(place)}."
            )
        if self.are_poses and all(isinstance(number, Real) and math.isfinite(number) for number in place):
            return Pose(*map(float, place))
        if isinstance(place, Integral):
            return int(place)
        if isinstance(place, str) and place in self._names:
            return str(place)
        error = ValueError if isinstance(place, str | Pose) else TypeError
        raise error(
            f"The eye gives {brief(block)} the place {brief(place)}. A place is the name of the block below, "
            "the number of a spot on the table, or a Pose of finite numbers."
        )
