"""Where a scene's blocks stand. The table is a row of numbered spots, each one block wide."""

from bisect import bisect_left, bisect_right, insort
from itertools import count
from typing import NamedTuple, TypeAlias

from leap.language.foreign_values import plain_number
from sail_leap import Item
from sail_leap.handeye._model.scene import TABLE, Place, Scene, towers_of

Footing: TypeAlias = str | int | Item
"""A Place that is exact: a block, a spot of the table, or HAND."""
Layout: TypeAlias = dict[str, Footing]

_FIRST_SPACING = 2


class Point(NamedTuple):
    """A place for the hand, in block widths: along the row, up from the table, and back from the row.

    A block on the table is at height 0. `yaw` turns the hand about the upright axis, in radians.
    """

    x: float
    height: float
    depth: float = 0
    yaw: float = 0


def plain_point(point: Point) -> Point:
    """With Python's numbers in place of NumPy's."""
    return Point(*map(plain_number, point))


def place_of(footing: Footing) -> Place:
    return TABLE if isinstance(footing, int) else footing


def spread_out(scene: Scene) -> Layout:
    spots = count(0, _FIRST_SPACING)
    return {block: next(spots) if support is TABLE else support for block, support in scene.items()}


class Row:
    """A layout in which only top blocks move.

    Nothing here takes time in proportion to the number of blocks.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = dict(layout)
        self._towers: dict[int, list[str]] = {}
        for tower in towers_of(layout):
            footing = layout[tower[0]]
            if isinstance(footing, int):
                self._towers[footing] = tower
        self._points = {
            block: Point(spot, level)
            for spot, tower in self._towers.items()
            for level, block in enumerate(tower)
        }
        self._spots = sorted(self._towers)

    def point_of(self, block: str) -> Point:
        return self._points[block]

    def tower_at(self, x: float) -> list[str]:
        return self._towers.get(round(x), [])

    def tops(self) -> list[str]:
        return sorted(tower[-1] for tower in self._towers.values())

    def stand(self, block: str, footing: Footing) -> None:
        """Move a block that is held, or that is the top of its tower."""
        if block in self._points:
            self._lift(block)
        self.layout[block] = footing
        if isinstance(footing, int):
            self._put(block, footing)
        elif isinstance(footing, str):
            self._put(block, round(self._points[footing].x))

    def _lift(self, block: str) -> None:
        spot = round(self._points.pop(block).x)
        self._towers[spot].pop()
        if not self._towers[spot]:
            del self._towers[spot]
            del self._spots[bisect_left(self._spots, spot)]

    def _put(self, block: str, spot: int) -> None:
        if spot not in self._towers:
            self._towers[spot] = []
            insort(self._spots, spot)
        self._points[block] = Point(spot, len(self._towers[spot]))
        self._towers[spot].append(block)

    def free_spot(self, near: float) -> int:
        """The nearest spot without a tower. Of two that are equally near, the one further on."""
        middle = round(near)
        if middle not in self._towers:
            return middle
        spots = self._spots

        # Walking to the ends of a run of neighbouring towers could take a step for each block. But within a
        # run, a spot less its position in the list is constant, so bisection finds the ends.
        def run_at(position: int) -> int:
            return spots[position] - position

        run = run_at(bisect_left(spots, middle))
        positions = range(len(spots))
        leftmost = spots[bisect_left(positions, run, key=run_at)]
        rightmost = spots[bisect_right(positions, run, key=run_at) - 1]
        if rightmost - middle <= middle - leftmost:
            return rightmost + 1
        return leftmost - 1
