"""Blocks that stand anywhere at all, and the rules that say what is then on what."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from sail_leap import Condition, Store, exists, foreach, item, rule, where
from sail_leap.handeye._model.layout import Layout, Point
from sail_leap.handeye._model.scene import TABLE

pose_of = item("pose_of")

BLOCK = 0.04  # A block's width, in metres.
SPOTS = range(-4, 20, 2)  # A gripper needs a gap beside each tower.
MOST_TILT = 0.15
_ROOM = 1.6  # Between the centres of two towers, in block widths.


class Pose(NamedTuple):
    """A block's centre, in metres: along the row, back from it, and up from the table.

    `yaw` is its turn about the upright axis, and `tilt` how far it leans, in radians.
    """

    x: float
    y: float
    z: float
    yaw: float = 0
    tilt: float = 0


def point_at(pose: Pose) -> Point:
    return Point(pose.x / BLOCK, pose.z / BLOCK - 0.5, pose.y / BLOCK, pose.yaw)


def _gap(one: Point, other: Point) -> float:
    """As seen from above."""
    return math.hypot(one.x - other.x, one.depth - other.depth)


def _lies_flat(pose: Pose) -> bool:
    return pose.tilt < MOST_TILT and pose.z < 0.75 * BLOCK


def _sits_squarely_on(upper: Pose, lower: Pose) -> bool:
    is_level = max(upper.tilt, lower.tilt) < MOST_TILT and abs(upper.z - lower.z - BLOCK) < 0.25 * BLOCK
    return is_level and _gap(point_at(upper), point_at(lower)) < 0.45


def _is_out_of_the_row(pose: Pose) -> bool:
    return abs(pose.y) > 0.6 * BLOCK


def _crowds(one: Pose, other: Pose) -> bool:
    return one != other and _lies_flat(other) and _gap(point_at(one), point_at(other)) < _ROOM


@rule
def rests_on(block: Any, support: Any) -> Condition:
    """A block that leans, or that lies across two others, rests on nothing."""
    return exists(
        lambda pose: (
            pose_of(block, pose)
            & (
                where(_lies_flat, pose) & (support == TABLE)
                | exists(lambda lower: pose_of(support, lower) & where(_sits_squarely_on, pose, lower))
            )
        )
    )


@rule
def untidy(block: Any) -> Condition:
    """It is no part of a tower in the row that has room for a gripper."""
    is_astray = exists(
        lambda pose: (
            pose_of(block, pose)
            & rests_on(block, TABLE)
            & (
                where(_is_out_of_the_row, pose)
                | exists(lambda other, its: pose_of(other, its) & where(_crowds, pose, its))
            )
        )
    )
    is_loose = exists(lambda pose: pose_of(block, pose)) & ~exists(lambda below: rests_on(block, below))
    return is_astray | is_loose | exists(lambda below: rests_on(block, below) & untidy(below))


def layout_from(poses: Mapping[str, Pose]) -> tuple[Layout, list[str]]:
    """Each block's footing, and those that are untidy, highest first. A loose one counts as on the table."""
    with Store() as store:
        store.update(pose_of(block, pose) for block, pose in poses.items())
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
        return min([_ROOM + 0.1, *[_gap(Point(spot, 0), point) for point in points]])

    return min(SPOTS, key=lambda spot: (-room(spot), abs(spot - near)))


def best_yaw(point: Point, others: Iterable[Pose]) -> float:
    """A cube can be held two ways. This is the one that keeps the fingers further from other blocks."""
    obstacles = [each for each in map(point_at, others) if each.height > point.height - 0.6]

    def room(yaw: float) -> float:
        fingers = [
            Point(point.x - side * math.sin(yaw), 0, point.depth + side * math.cos(yaw))
            for side in (0.8, -0.8)
        ]
        return min([1.1, *[_gap(finger, each) for finger in fingers for each in obstacles]])

    return max(point.yaw, point.yaw - math.copysign(math.pi / 2, point.yaw), key=room)
