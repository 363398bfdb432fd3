"""Blocks that stand anywhere at all, and the rules that say what is then on what."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from sail_leap import Condition, Store, exists, foreach, item, make, rule, where
from sail_leap.handeye._model.layout import Layout, Point
from sail_leap.handeye._model.scene import TABLE

pose_of = item("pose_of")
cube_of = item("cube_of")

BLOCK = 0.04  # A standard block's width, in metres.
SPOTS = range(-4, 20, 2)  # A gripper needs a gap beside each tower.
MOST_TILT = 0.15
# In block widths.
_ROOM = 1.6  # Between the centres of two towers, however small their cubes.
_ROOM_BETWEEN_FACES = 0.3
_ROOM_FOR_ANY_CUBE = 1.85
_ROOM_FOR_A_FINGER = 1.65  # From another cube's centre. It is enough for the largest cubes too.
_MOST_MISFIT = 0.25  # Between a cube's underside and what it rests on.


class Pose(NamedTuple):
    """A block's centre, in metres: along the row, back from it, and up from the table.

    `yaw` is its turn about the upright axis, and `tilt` how far it leans, in radians.
    """

    x: float
    y: float
    z: float
    yaw: float = 0
    tilt: float = 0


class _Cube(NamedTuple):
    """A pose and a size, in block widths."""

    point: Point
    edge: float
    is_level: bool

    @property
    def underside(self) -> float:
        return self.point.height + 0.5 - self.edge / 2


def point_at(pose: Pose) -> Point:
    return Point(pose.x / BLOCK, pose.z / BLOCK - 0.5, pose.y / BLOCK, pose.yaw)


def _gap(one: Point, other: Point) -> float:
    """As seen from above."""
    return math.hypot(one.x - other.x, one.depth - other.depth)


def _lies_flat(cube: _Cube) -> bool:
    return cube.is_level and cube.underside < _MOST_MISFIT


def _sits_squarely_on(upper: _Cube, lower: _Cube) -> bool:
    """The smaller cube sets the limit. A large one would tip off it, and two small ones never share a top."""
    touches = abs(upper.underside - lower.underside - lower.edge) < _MOST_MISFIT
    is_centred = _gap(upper.point, lower.point) < 0.45 * min(upper.edge, lower.edge)
    return upper.is_level and lower.is_level and touches and is_centred


def _is_out_of_the_row(cube: _Cube) -> bool:
    return abs(cube.point.depth) > 0.6


def _crowds(one: _Cube, other: _Cube) -> bool:
    room = max(_ROOM, (one.edge + other.edge) / 2 + _ROOM_BETWEEN_FACES)
    return one != other and _lies_flat(other) and _gap(one.point, other.point) < room


@rule
def rests_on(block: Any, support: Any) -> Condition:
    """A block that leans, or that lies across two others, rests on nothing."""
    return exists(
        lambda cube: (
            cube_of(block, cube)
            & (
                where(_lies_flat, cube) & (support == TABLE)
                | exists(lambda lower: cube_of(support, lower) & where(_sits_squarely_on, cube, lower))
            )
        )
    )


@rule
def untidy(block: Any) -> Condition:
    """It is no part of a tower in the row that has room for a gripper."""
    is_astray = exists(
        lambda cube: (
            cube_of(block, cube)
            & rests_on(block, TABLE)
            & (
                where(_is_out_of_the_row, cube)
                | exists(lambda other, its: cube_of(other, its) & where(_crowds, cube, its))
            )
        )
    )
    is_loose = exists(lambda cube: cube_of(block, cube)) & ~exists(lambda below: rests_on(block, below))
    return is_astray | is_loose | exists(lambda below: rests_on(block, below) & untidy(below))


def layout_from(
    poses: Mapping[str, Pose], sizes: Mapping[str, float] | None = None
) -> tuple[Layout, list[str]]:
    """Each block's footing, and those that are untidy, highest first. A loose one counts as on the table.

    `sizes` are in centimetres: the robot passes those that it has measured. A block without one is standard.
    """
    with Store():
        for block, pose in poses.items():
            edge = 1.0
            if sizes and block in sizes:
                edge = sizes[block] / 100 / BLOCK
            make(cube_of(block, _Cube(point_at(pose), edge, pose.tilt < MOST_TILT)))
        supports = dict(foreach(lambda block, support: rests_on(block, support)))
        strays = sorted(
            foreach(lambda block: untidy(block)), key=lambda block: (-round(poses[block].z, 2), block)
        )
    layout: Layout = {}
    tidy_first = sorted(poses, key=lambda block: block in strays)
    for block in tidy_first:
        spot = round(poses[block].x / BLOCK)
        while spot in layout.values():  # Only strays can share one.
            spot += 1
        support = supports.get(block, TABLE)
        layout[block] = spot if support is TABLE else support
    return dict(sorted(layout.items())), strays


def roomy_spot(near: float, others: Iterable[Pose]) -> int:
    """The nearest spot that has room, or else the one that has most."""
    points = list(map(point_at, others))

    def room(spot: int) -> float:
        return min([_ROOM_FOR_ANY_CUBE, *[_gap(Point(spot, 0), point) for point in points]])

    return min(SPOTS, key=lambda spot: (-room(spot), abs(spot - near)))


def best_yaw(point: Point, others: Iterable[Pose]) -> float:
    """A cube can be held two ways. This is the one that keeps the fingers further from other blocks."""
    obstacles = [each for each in map(point_at, others) if each.height > point.height - 0.6]

    def room(yaw: float) -> float:
        fingers = [
            Point(point.x - side * math.sin(yaw), 0, point.depth + side * math.cos(yaw))
            for side in (0.8, -0.8)
        ]
        return min([_ROOM_FOR_A_FINGER, *[_gap(finger, each) for finger in fingers for each in obstacles]])

    return max(point.yaw, point.yaw - math.copysign(math.pi / 2, point.yaw), key=room)
