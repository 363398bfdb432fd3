"""The eye of the world with physics: it picks out each block by colour, and fits a cube to its points.

The fit uses every face that either camera sees. A block in a tower shows no top, but its sides are enough.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from sail_leap.handeye._model.poses import BLOCK, Pose
from sail_leap.handeye._model.sizes import Sighting
from sail_leap.handeye._physics.apparatus import LARGEST, pose_from
from sail_leap.handeye._physics.camera import Picture, View

_LEAST_COLOUR = 55  # Between a pixel's strongest and weakest channel. All but the blocks is grey.
_FEWEST_POINTS = 20
_MOST_POINTS = 300
_ROUNDS = 12
_GOOD_FIT = 0.0016  # In metres. A worse one may be a cube that leans.
_REACH = 0.92 * LARGEST / 100  # From a cube's centre to a little beyond its corners.
_OUTLIERS = 0.01  # The share of the points that an outline leaves out at each end.
# For each number of a step in the fit, the outline counts as so many points. It says nothing of the turn,
# where this only damps the step.
_OUTLINE_WEIGHTS = np.array([1.5, 1.5, 1.5, 0.3, 0.3, 0.3, 1])
_PIXEL = 0.003  # The width of what one shows, in metres.


class _CubeFit(NamedTuple):
    error: float
    """The root mean square of the points' distances from the cube's surface, in metres."""
    centre: Any
    axes: Any
    edge: float


def find_poses(picture: Picture) -> dict[str, Pose]:
    """The pose of each block that the picture shows, by its name. This is the eye of PhysicsWorld.

    A block of which the cameras see too little is left out. The dict's attribute `sizes` has each one's
    measured edge, in centimetres.
    """
    if not picture.colours:
        return Sighting({}, {})
    hues = _hues(np.array(list(picture.colours.values())))
    points = []
    owners = []
    for view in picture.views:
        painted = _paint_numbers(view, hues)
        chosen = (painted >= 0) & _is_in_a_patch(painted)
        points.append(view.points(chosen))
        owners.append(painted[chosen])
    cloud = np.concatenate(points)
    owner = np.concatenate(owners)
    clusters = {block: _densest_part(cloud[owner == number]) for number, block in enumerate(picture.colours)}
    fits = {block: _fit(cluster) for block, cluster in clusters.items() if len(cluster) >= _FEWEST_POINTS}
    poses = {block: pose_from(fit.centre, fit.axes) for block, fit in fits.items()}
    return Sighting(poses, {block: 100 * fit.edge for block, fit in fits.items()})


def _paint_numbers(view: View, hues: Any) -> Any:
    """For each pixel, which of these hues it has; -1 if it is grey."""
    red, green, blue = (view.colour[..., channel] for channel in range(3))
    spread = np.maximum(np.maximum(red, green), blue) - np.minimum(np.minimum(red, green), blue)
    is_coloured = (spread > _LEAST_COLOUR) & np.isfinite(view.depth)
    painted = np.full(spread.shape, -1, np.int8)
    painted[is_coloured] = np.argmax(_hues(view.colour[is_coloured]) @ hues.T, axis=1)
    return painted


def _is_in_a_patch(painted: Any) -> Any:
    """Whether two of a pixel's four neighbours are like it. Stray pixels would make a cube seem larger."""
    alike = np.zeros_like(painted)
    for axis in (0, 1):
        for shift in (-1, 1):
            alike += painted == np.roll(painted, shift, axis)
    return alike >= 2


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
    for reach in (1.5 * _REACH, 1.1 * _REACH):
        near = points[np.linalg.norm(points - centre, axis=1) < reach]
        centre = (near.min(axis=0) + near.max(axis=0)) / 2
    return near[:: len(near) // _MOST_POINTS + 1]


def _fit(points: Any) -> _CubeFit:
    upright_starts = [_turn([0, 0, yaw]) for yaw in (0, math.pi / 4)]
    best = _best_fit(points, upright_starts)
    if best.error > _GOOD_FIT:
        # Noise alone makes every fit worse, so one that leans has to be clearly better.
        leaning = _best_fit(points, _leaning_starts())
        if leaning.error < 0.9 * best.error:
            best = leaning
    return best


def _best_fit(points: Any, starts: Iterable[Any]) -> _CubeFit:
    """Refining finds only the nearest minimum, so it starts from several turns of the cube."""
    return min((_refine(points, axes) for axes in starts), key=lambda fit: fit.error)


def _leaning_starts() -> Iterator[Any]:
    for yaw in np.arange(6) * math.pi / 6:
        yield _turn([0, 0, yaw]) @ _turn([math.pi / 4, 0, 0])


def _refine(points: Any, axes: Any) -> _CubeFit:
    """Gauss-Newton on each point's distance from the cube's surface.

    Faces alone leave some things open. One camera sees three that meet in a corner, which any larger cube
    fits as well, and a cube under another shows no face that gives its height. So the place and the size are
    also drawn, weakly, towards those of the points' outline.
    """
    rows = np.arange(len(points))
    low, high = _outline(points @ axes)
    centre = axes @ (low + high) / 2
    half = (high - low).max() / 2
    for _ in range(_ROUNDS):
        local = (points - centre) @ axes
        faces = np.abs(local).argmax(axis=1)
        normals = np.zeros_like(local)
        normals[rows, faces] = np.sign(local[rows, faces])
        errors = np.abs(local[rows, faces]) - half
        # A step has three numbers for the centre, three for the turn, and one for half the edge.
        slopes = np.hstack([normals, np.cross(local, normals) / BLOCK, np.ones((len(points), 1))])
        pulls = slopes.T @ errors + _OUTLINE_WEIGHTS * _step_to_the_outline(local, axes, half)
        step = np.linalg.solve(slopes.T @ slopes + np.diag(_OUTLINE_WEIGHTS), pulls)
        centre = centre + axes @ step[:3]
        axes = axes @ _turn(step[3:6] / BLOCK)
        half += step[6]
        if np.abs(step).max() < 5e-5:
            break
    return _CubeFit(float(np.sqrt(np.mean(errors**2))), centre, axes, float(2 * half))


def _step_to_the_outline(local: Any, axes: Any, half: float) -> Any:
    """The cameras look down, so what is missing from a cube's height is hidden by a larger one on top."""
    low, high = _outline(local)
    missing = np.maximum(2 * half - (high - low) - _PIXEL, 0)
    upward = axes[2]
    step = np.zeros(7)
    step[:3] = (low + high + missing * upward) / 2
    step[6] = (high - low).max() / 2 - half
    return step


def _outline(points: Any) -> tuple[Any, Any]:
    """The two corners of the box that holds nearly all of them."""
    ordered = np.sort(points, axis=0)
    spare = int(_OUTLIERS * len(points))
    return ordered[spare], ordered[-1 - spare]


def _turn(vector: Any) -> Any:
    """The rotation about this vector, by its length."""
    angle = math.hypot(*vector)
    x, y, z = (each / (angle or 1) for each in vector)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
