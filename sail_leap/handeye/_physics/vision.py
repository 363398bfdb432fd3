"""The eye of the world with physics: it picks out each block by colour, and fits a cube to its points.

The fit uses every face that either camera sees. A block in a tower shows no top, but its sides are enough.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from sail_leap.handeye._model.poses import BLOCK, Pose
from sail_leap.handeye._physics.apparatus import pose_from
from sail_leap.handeye._physics.camera import Picture

_LEAST_COLOUR = 55  # Between a pixel's strongest and weakest channel. All but the blocks is grey.
_FEWEST_POINTS = 20
_MOST_POINTS = 300
_ROUNDS = 12
_GOOD_FIT = 0.0016  # In metres. A worse one may be a cube that leans.


class _CubeFit(NamedTuple):
    error: float
    """The root mean square of the points' distances from the cube's surface, in metres."""
    centre: Any
    axes: Any


def find_poses(picture: Picture) -> dict[str, Pose]:
    """The pose of each block that the picture shows, by its name. This is the eye of PhysicsWorld.

    A block of which the cameras see too little is left out.
    """
    if not picture.colours:
        return {}
    hues = _hues(np.array(list(picture.colours.values())))
    points = []
    owners = []
    for view in picture.views:
        red, green, blue = (view.colour[..., channel] for channel in range(3))
        spread = np.maximum(np.maximum(red, green), blue) - np.minimum(np.minimum(red, green), blue)
        chosen = (spread > _LEAST_COLOUR) & np.isfinite(view.depth)
        points.append(view.points(chosen))
        owners.append(np.argmax(_hues(view.colour[chosen]) @ hues.T, axis=1))
    cloud = np.concatenate(points)
    owner = np.concatenate(owners)
    clusters = {block: _densest_part(cloud[owner == number]) for number, block in enumerate(picture.colours)}
    return {block: _fit(cluster) for block, cluster in clusters.items() if len(cluster) >= _FEWEST_POINTS}


def _hues(colours: Any) -> Any:
    """As directions, which shade does not change."""
    tints = colours - colours.mean(axis=1, keepdims=True)
    return tints / np.linalg.norm(tints, axis=1, keepdims=True)


def _densest_part(points: Any) -> Any:
    """Noise gives a few pixels anywhere the block's colour."""
    if len(points) < _FEWEST_POINTS:
        return points
    _, cells, counts = np.unique(
        np.floor(points / BLOCK) @ [1, 1e3, 1e6], return_inverse=True, return_counts=True
    )
    centre = points[cells == counts.argmax()].mean(axis=0)
    for reach in (1.5, 1.1):
        near = points[np.linalg.norm(points - centre, axis=1) < reach * BLOCK]
        centre = (near.min(axis=0) + near.max(axis=0)) / 2
    return near[:: len(near) // _MOST_POINTS + 1]


def _fit(points: Any) -> Pose:
    upright_starts = [_turn([0, 0, yaw]) for yaw in (0, math.pi / 4)]
    best = _best_fit(points, upright_starts)
    if best.error > _GOOD_FIT:
        # Noise alone makes every fit worse, so one that leans has to be clearly better.
        leaning = _best_fit(points, _leaning_starts())
        if leaning.error < 0.9 * best.error:
            best = leaning
    return pose_from(best.centre, best.axes)


def _best_fit(points: Any, starts: Iterable[Any]) -> _CubeFit:
    """Refining finds only the nearest minimum, so it starts from several turns of the cube."""
    return min((_refine(points, axes) for axes in starts), key=lambda fit: fit.error)


def _leaning_starts() -> Iterator[Any]:
    for yaw in np.arange(6) * math.pi / 6:
        yield _turn([0, 0, yaw]) @ _turn([math.pi / 4, 0, 0])


def _refine(points: Any, axes: Any) -> _CubeFit:
    """Gauss-Newton on each point's distance from the cube's surface."""
    rows = np.arange(len(points))
    centre = points.mean(axis=0)
    is_placed = False
    for _ in range(_ROUNDS):
        local = (points - centre) @ axes
        if not is_placed:
            shift = (local.min(axis=0) + local.max(axis=0)) / 2
            is_placed = True
            centre = centre + axes @ shift
            local = local - shift
        faces = np.abs(local).argmax(axis=1)
        normals = np.zeros_like(local)
        normals[rows, faces] = np.sign(local[rows, faces])
        errors = np.abs(local[rows, faces]) - BLOCK / 2
        slopes = np.hstack([normals, np.cross(local, normals) / BLOCK])
        # Damped, so that what no face pins down stays where the outline has put it.
        step = np.linalg.solve(slopes.T @ slopes + 0.5 * np.eye(6), slopes.T @ errors)
        centre = centre + axes @ step[:3]
        axes = axes @ _turn(step[3:] / BLOCK)
        if np.abs(step).max() < 5e-5:
            break
    return _CubeFit(float(np.sqrt(np.mean(errors**2))), centre, axes)


def _turn(vector: Any) -> Any:
    """The rotation about this vector, by its length."""
    angle = math.hypot(*vector)
    x, y, z = (each / (angle or 1) for each in vector)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
