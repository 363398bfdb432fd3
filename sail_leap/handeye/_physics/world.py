"""A gantry with a parallel gripper, which holds cubes by friction alone."""

import math
import random
from typing import Any

import mujoco
import numpy as np

from sail_leap import Item, now, sleep
from sail_leap.handeye._model.layout import Footing, Point, Row, place_of, spread_out
from sail_leap.handeye._model.paints import PAINTS, paints_for
from sail_leap.handeye._model.poses import BLOCK, Pose, layout_from, roomy_spot
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.scene import HAND, at
from sail_leap.handeye._model.world import Touch, World, luck
from sail_leap.handeye._physics.apparatus import (
    LARGEST,
    MIDDLE,
    SMALLEST,
    fingers_at,
    model_text,
    opening_for,
    pose_from,
    top_for,
)
from sail_leap.handeye._physics.camera import HEIGHT, WIDTH, Camera, Picture, as_jpeg
from sail_leap.handeye._physics.vision import find_poses

# In metres and radians a second.
_SPEED = 0.5
_TURN_SPEED = 3
_STEPS_A_COMMAND = 5
_SQUEEZE = -0.012  # Where the fingers are told to go, from the sides of a standard cube.
_SLACK = 0.0002  # Between a finger and the cube that slips from it.
_EMPTY_GRIP = 0.003  # Fingers that close so much further than any cube allows hold nothing.
_SETTLING_SECONDS = 0.1
_LOOK_SECONDS = 0.1
_GRIP_SECONDS = 0.25
_DROP = 0.001  # A block is let go from this height, so that an error of sight does not press it down.
_MEDDLERS_DROP = 0.0004


def check_capacity(problem: Problem, hands: int) -> None:
    if hands > 1:
        raise ValueError(f"The world with physics has one hand, but {hands} were asked for.")
    if len(problem.start) > len(PAINTS):
        raise ValueError(
            f"The world with physics can tell {len(PAINTS)} blocks apart, but the problem has "
            f"{len(problem.start)}. Use the world without physics."
        )
    for block, cm in problem.sizes.items():
        if not SMALLEST <= cm <= LARGEST:
            raise ValueError(
                f"The world with physics takes cubes of {SMALLEST} to {LARGEST} cm, but {block!r} has {cm}. "
                "Change its size, or use the world without physics."
            )


class PhysicsWorld(World):
    """The world on MuJoCo, for one hand and up to 8 cubes of 3 to 6 cm. It needs the extra `physics`.

    `noise` disturbs the pixels: 0.1 is 1 mm of depth. `slip` is the chance that the grip goes slack in a
    carry.
    """

    def __init__(self, problem: Problem, *, hands: int, noise: float, slip: float, seed: int) -> None:
        check_capacity(problem, hands)
        super().__init__(problem, hands=hands, noise=noise, slip=slip, seed=seed)
        self._blocks = sorted(problem.start)
        self._noise = noise
        self._slip = slip
        self._hand_luck = luck(seed, "hand")
        self._eye_luck = np.random.default_rng(luck(seed, "eye").getrandbits(64))
        self._may_slip = HAND in problem.start.values()
        self._sizes = problem.sizes
        edges = [self._edge(block) for block in self._blocks]
        self._top = top_for(edges)
        self._open = opening_for(edges)
        self._narrowest_grip = fingers_at(min(edges, default=BLOCK)) - _EMPTY_GRIP
        self._film.paints = paints_for(self._blocks)
        text = model_text(self._first_poses(problem, seed), edges, self._film.paints.values())
        self._model = mujoco.MjModel.from_xml_string(text)
        self._data = data = mujoco.MjData(self._model)
        # `qpos` is where the joints are, and `ctrl` where they are told to go. Both begin with the gantry's
        # x, y, z and yaw, and then the two fingers.
        data.qpos[:4] = data.ctrl[:4] = (MIDDLE, 0, self._top, 0)
        if HAND in problem.start.values():
            data.qpos[4:6] = 0
            data.ctrl[4:] = _SQUEEZE
        else:
            data.qpos[4:6] = data.ctrl[4:] = self._open
        mujoco.mj_step(self._model, data, 100)
        self._cameras = Camera(1, self._top), Camera(-1, self._top)
        self._film.projections = [camera.projection() for camera in self._cameras]
        self._film.frame_size = WIDTH, HEIGHT

    def look(self) -> Picture:
        """Both cameras' images, with the hand's joint positions and its grip."""
        start = now()
        self._drive(_LOOK_SECONDS)
        views = tuple(
            camera.view(self._model, self._data, self._noise, self._eye_luck) for camera in self._cameras
        )
        self._film.looks.append((start, now()))
        self._film.frames.append((now(), [as_jpeg(view) for view in views]))
        return Picture(views, self._film.paints.copy(), *self._touch())

    def eye(self, picture: Picture) -> dict[str, Pose]:
        """Picks out each block by its colour, and fits a cube to its points, which gives its size too."""
        return find_poses(picture)

    def move(self, hand: int, to: Point | None, near: bool = False) -> Touch:
        """It goes straight up, across above all towers, and straight down. `near` is above the point."""
        x, y, z, yaw = self._data.ctrl[:4]
        if to is not None:
            x = to.x * BLOCK
            y = to.depth * BLOCK
            yaw = to.yaw
        goes_across = math.dist((x, y), self._data.ctrl[:2]) > 1e-6
        if to is None or near or goes_across or to.height * BLOCK > self._top - BLOCK:
            self._reach(*self._data.ctrl[:2], self._top, self._data.ctrl[3])
        if near and self._may_slip:
            self._may_slip = False
            if self._hand_luck.random() < self._slip:
                self._data.ctrl[4:] = self._data.qpos[4:6].mean() + _SLACK
        if to is not None:
            self._reach(x, y, self._data.ctrl[2], yaw)
            z = (to.height + 0.5) * BLOCK
            if self._touch().is_holding:
                z += _DROP
            if not near and z < self._top - BLOCK / 2:
                self._reach(x, y, z, yaw)
                self._drive(_SETTLING_SECONDS)
        if self._data.ctrl[4] != self._open and not self._touch().is_holding:
            self._drive(_GRIP_SECONDS, fingers=self._open)
        return self._touch()

    def grip(self, hand: int, block: str) -> Touch:
        """The fingers cannot tell which block they hold."""
        self._may_slip = True
        self._drive(_GRIP_SECONDS, fingers=_SQUEEZE)
        self._drive(_SETTLING_SECONDS)
        return self._touch()

    def release(self, hand: int, footing: Footing) -> Touch:
        """The block falls on whatever is below."""
        self._drive(_GRIP_SECONDS, fingers=self._open)
        return self._touch()

    def scene(self) -> dict[str, str | Item]:
        """Each block's true support, once all have come to rest. One that leans counts as on the table."""
        mujoco.mj_step(self._model, self._data, 250)
        layout, _ = layout_from(self._standing(), self._sizes)
        return {block: place_of(layout.get(block, HAND)) for block in self._blocks}

    def poses(self) -> dict[str, Pose]:
        """Each block's true pose, by which to judge an eye."""
        data = self._data
        return {
            block: pose_from(data.xpos[body], data.xmat[body].reshape(3, 3))
            for body, block in enumerate(self._blocks, self._model.nbody - len(self._blocks))
        }

    def meddle(self, chance: random.Random) -> None:
        """Put a top block on another, or on the table, and not very neatly. It keeps clear of the hand."""
        poses = self._standing()
        hand = self._touch().point
        layout, strays = layout_from(poses, self._sizes)
        unfit = {*layout.values(), *strays}
        tops = [
            block for block in layout if block not in unfit and abs(poses[block].x / BLOCK - hand.x) > 1.5
        ]
        if not tops:
            return
        block = chance.choice(tops)
        spot = roomy_spot(poses[block].x / BLOCK, [*poses.values(), Pose(hand.x * BLOCK, 0, 0)])
        footings: list[Footing] = [spot, *(top for top in tops if top != block)]
        footing = chance.choice(footings)
        z = self._edge(block) / 2 + _MEDDLERS_DROP
        if isinstance(footing, str):
            below = poses[footing]
            place = Pose(below.x, below.y, below.z + self._edge(footing) / 2 + z)
        else:
            place = Pose(spot * BLOCK, 0, z)
        self._teleport(block, _askew(place, chance, carelessness=4))
        self._film.tell(f"moves {block}, and leaves it {at(place_of(footing))}", is_trouble=True)

    def _edge(self, block: str) -> float:
        """In metres."""
        return self._sizes[block] / 100

    def _first_poses(self, problem: Problem, seed: int) -> list[Pose]:
        row = Row(spread_out(problem.start))
        chance = luck(seed, "scene")
        poses = []
        for block in self._blocks:
            if problem.start[block] is HAND:
                poses.append(Pose(MIDDLE, 0, self._top))
                continue
            spot = row.point_of(block).x
            tower = row.tower_at(spot)
            underside = sum(map(self._edge, tower[: tower.index(block)]))
            poses.append(_askew(Pose(spot * BLOCK, 0, underside + self._edge(block) / 2), chance))
        return poses

    def _teleport(self, block: str, pose: Pose) -> None:
        # After the gantry's six joints, each cube has three numbers for its place and four for its turn.
        first = 6 + 7 * self._blocks.index(block)
        quaternion = (math.cos(pose.yaw / 2), 0, 0, math.sin(pose.yaw / 2))
        self._data.qpos[first : first + 7] = (pose.x, pose.y, pose.z, *quaternion)
        mujoco.mj_forward(self._model, self._data)

    def _standing(self) -> dict[str, Pose]:
        is_holding = self._touch().is_holding
        palm = self._data.qpos[:3]
        return {
            b: pose
            for b, pose in self.poses().items()
            if not (is_holding and math.dist(pose[:3], palm) < BLOCK / 2)
        }

    def _touch(self) -> Touch:
        x, y, z, yaw, one, other = map(float, self._data.qpos[:6])
        is_holding = self._data.ctrl[4] == _SQUEEZE and (one + other) / 2 > self._narrowest_grip
        return Touch(Point(x / BLOCK, z / BLOCK - 0.5, y / BLOCK, yaw), bool(is_holding))

    def _reach(self, *joints: float) -> None:
        way = np.array(joints) - self._data.ctrl[:4]
        seconds = max(np.linalg.norm(way[:3]) / _SPEED, abs(way[3]) / _TURN_SPEED)
        if seconds > 1e-4:
            self._drive(float(seconds) + 0.15, joints)

    def _drive(self, seconds: float, joints: Any = None, fingers: float | None = None) -> None:
        """Simulate that long, while the commands go smoothly to these, and then let that time pass."""
        start = self._data.ctrl.copy()
        end = start.copy()
        if joints is not None:
            end[:4] = joints
        if fingers is not None:
            end[4:] = fingers
        commands = math.ceil(seconds / (_STEPS_A_COMMAND * self._model.opt.timestep))
        for command in range(1, commands + 1):
            self._data.ctrl[:] = end + (start - end) * (1 + math.cos(math.pi * command / commands)) / 2
            mujoco.mj_step(self._model, self._data, _STEPS_A_COMMAND)
        sleep(commands * _STEPS_A_COMMAND * self._model.opt.timestep)


def _askew(pose: Pose, chance: random.Random, carelessness: float = 1) -> Pose:
    x, y, yaw = (chance.uniform(-most, most) * carelessness for most in (0.001, 0.001, 0.1))
    return Pose(pose.x + x, pose.y + y, pose.z, yaw)
