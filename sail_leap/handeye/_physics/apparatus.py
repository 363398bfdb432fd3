"""The table, the cubes and the gantry, as a MuJoCo model."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from sail_leap.handeye._model.paints import PAINTS, Paint
from sail_leap.handeye._model.poses import BLOCK, SPOTS, Pose

MIDDLE = (SPOTS[0] + SPOTS[-1]) / 2 * BLOCK
SMALLEST = 3  # Of the cubes that the gripper can hold, in centimetres.
LARGEST = 6
USUAL_TOP = (len(PAINTS) + 1.3) * BLOCK
_FINGER_GAP = 0.011  # Between an open finger and the largest cube.
_STANDARD_MASS = 0.05
_HALF_LENGTH = (SPOTS[-1] - SPOTS[0]) / 2 * BLOCK + 0.09
_HALF_DEPTH = 0.24


def top_for(edges: list[float]) -> float:
    """The height at which a held cube clears any tower of cubes with these edges, in metres."""
    return max(USUAL_TOP, sum(edges) + 1.3 * BLOCK)


def fingers_at(edge: float) -> float:
    """Where each finger's joint is when it touches a cube with this edge."""
    return (edge - BLOCK) / 2


def opening_for(edges: list[float]) -> float:
    """Where each finger's joint is when the gripper is open. Any wider, it would only knock more over."""
    return fingers_at(max(edges, default=BLOCK)) + _FINGER_GAP


def model_text(poses: list[Pose], edges: list[float], paints: Iterable[Paint]) -> str:
    """No text in it comes from a user: the cubes are known by number.

    Their joints follow the gantry's six.
    """
    cubes = "".join(
        f'<body pos="{x} {y} {z}" euler="0 0 {yaw}"><freejoint/>'
        f'<geom type="box" size="{edge / 2} {edge / 2} {edge / 2}" '
        f'mass="{_STANDARD_MASS * (edge / BLOCK) ** 3}" rgba="{r / 255} {g / 255} {b / 255} 1"/></body>'
        for (x, y, z, yaw, _), edge, (r, g, b) in zip(poses, edges, paints, strict=True)
    )
    # A low rim keeps fallen cubes in view.
    rim = "".join(
        f'<geom type="box" pos="{MIDDLE + side * x} {side * y} .008" '
        f'size="{length} {depth} .008" rgba=".5 .5 .5 1"/>'
        for x, y, length, depth in [
            (_HALF_LENGTH, 0, 0.005, _HALF_DEPTH),
            (0, _HALF_DEPTH, _HALF_LENGTH, 0.005),
        ]
        for side in (1, -1)
    )
    fingers = "".join(
        f'<body pos="0 {side * (BLOCK / 2 + 0.002)} 0" gravcomp="1">'
        f'<joint name="finger{side}" type="slide" axis="0 {side} 0" armature=".2" range="-.015 .03"/>'
        '<geom type="box" pos="0 0 .035" size=".011 .002 .047" mass=".03" friction="1.5 .02" condim="4" '
        'rgba=".25 .25 .25 1"/></body>'
        for side in (1, -1)
    )
    slides = "".join(
        f'<joint name="{name}" type="slide" axis="{axis}"/>'
        for name, axis in [("x", "1 0 0"), ("y", "0 1 0"), ("z", "0 0 1")]
    )
    return f"""<mujoco>
        <compiler angle="radian"/>
        <option timestep=".002" integrator="implicitfast" cone="elliptic" impratio="10"/>
        <default><geom solref=".005 1" friction=".8"/></default>
        <worldbody>
            <geom type="plane" size="0 0 1" rgba=".85 .85 .85 1"/>{rim}
            <body gravcomp="1">{slides}<joint name="yaw" axis="0 0 1" armature=".002"/>
                <geom type="box" pos="0 0 .09" size=".014 .045 .008" mass=".4" rgba=".35 .35 .35 1"/>{fingers}
            </body>{cubes}
        </worldbody>
        <equality><joint joint1="finger1" joint2="finger-1"/></equality>
        <actuator>
            <position joint="x" kp="4000" kv="90" forcerange="-30 30"/>
            <position joint="y" kp="4000" kv="90" forcerange="-30 30"/>
            <position joint="z" kp="4000" kv="90" forcerange="-6 12"/>
            <position joint="yaw" kp="4" kv=".2"/>
            <position joint="finger1" kp="500" kv="15"/>
            <position joint="finger-1" kp="500" kv="15"/>
        </actuator>
    </mujoco>"""


def pose_from(centre: Any, axes: Any) -> Pose:
    """`axes` has a cube's three as columns.

    A cube looks the same after a quarter turn, so yaw is within 45°.
    """
    uprightness = np.abs(axes[2])
    level = axes[:, np.argmin(uprightness)]  # If it leans, it does so about this one, more or less.
    yaw = (math.atan2(level[1], level[0]) + math.pi / 4) % (math.pi / 2) - math.pi / 4
    x, y, z = map(float, centre)
    return Pose(x, y, z, yaw, math.acos(min(uprightness.max(), 1)))
