"""Colour and depth images, made by casting a ray for each pixel. That needs no graphics library."""

from __future__ import annotations

from io import BytesIO
from typing import Any, NamedTuple

import mujoco
import numpy as np
from PIL import Image

from leap.support.advice import advise_on_attributes
from sail_leap.handeye._model.layout import Point
from sail_leap.handeye._physics.apparatus import MIDDLE, USUAL_TOP

WIDTH = 480
HEIGHT = 256
_FOCAL_LENGTH = 440
_LIGHT = np.array([0.35, 0.25, 0.9], np.float32)
# Standard deviations, at a noise of 1.
_DEPTH_NOISE = 0.01
_COLOUR_NOISE = 25
_FARTHEST = 4


class View(NamedTuple):
    """One camera's images. Row 0 is at the top."""

    colour: Any
    """A NumPy array of rows, columns, and red, green and blue from 0 to 255."""
    depth: Any
    """For each pixel, the metres along its ray; infinity if that meets nothing."""
    origin: Any
    """Where the camera is, in metres."""
    rays: Any
    """For each pixel, the direction of its ray, of length 1."""

    def points(self, chosen: Any) -> Any:
        """The x, y and z of the pixels that a mask chooses, one a row."""
        return self.origin + self.rays[chosen] * self.depth[chosen][:, None]


class Picture(NamedTuple):
    """All that the robot senses of the world with physics."""

    views: tuple[View, ...]
    """From in front of the row, and from behind it."""
    colours: dict[str, tuple[int, int, int]]
    """Each block's paint. A face in the shade is darker."""
    hand: Point
    is_holding: bool

    def __repr__(self) -> str:
        return f"<Picture of {len(self.views)} views>"


advise_on_attributes(
    Picture,
    dict.fromkeys(
        ["items", "keys", "values", "get", "copy", "sizes"],
        "This eye seems to be for the world without physics. Leave out world=PhysicsWorld or --physics, "
        "or begin with poses = find_poses(picture).",
    ),
)


class Camera:
    def __init__(self, side: int, top: float) -> None:
        """It stands high enough to see a cube that is carried at the height `top`."""
        self._origin = np.array([MIDDLE, -1.2 * side, 0.62 + top - USUAL_TOP])
        forward = np.array([0, 1.2 * side, -0.5]) / 1.3
        right = np.array([side, 0.0, 0])
        self._axes = np.stack([right, np.cross(forward, right), forward])
        columns, rows = np.meshgrid(np.arange(WIDTH) - (WIDTH - 1) / 2, np.arange(HEIGHT) - (HEIGHT - 1) / 2)
        rays = np.stack([columns, rows, np.full_like(rows, _FOCAL_LENGTH)], axis=-1) @ self._axes
        self._rays = rays / np.linalg.norm(rays, axis=-1, keepdims=True)
        self._origin.flags.writeable = self._rays.flags.writeable = False  # Every view shares them.

    def view(self, model: Any, data: Any, noise: float, chance: np.random.Generator) -> View:
        pixels = WIDTH * HEIGHT
        geoms = np.empty(pixels, np.int32)
        depth = np.empty(pixels)
        normals = np.empty(3 * pixels)
        mujoco.mj_multiRay(
            model,
            data,
            self._origin,
            self._rays.ravel(),
            None,
            True,
            -1,
            geoms,
            depth,
            normals,
            pixels,
            _FARTHEST,
        )
        light = 0.55 + 0.45 * np.abs(normals.reshape(-1, 3).astype(np.float32) @ _LIGHT)
        colour = (255 * model.geom_rgba[:, :3]).take(geoms, axis=0) * light[:, None]
        colour[geoms < 0] = 245
        depth[geoms < 0] = np.inf
        if noise:
            colour += noise * _COLOUR_NOISE * chance.standard_normal(colour.shape, np.float32)
            depth += noise * _DEPTH_NOISE * chance.standard_normal(pixels, np.float32)
        image = colour.clip(0, 255).astype(np.uint8).reshape(HEIGHT, WIDTH, 3)
        return View(image, depth.reshape(HEIGHT, WIDTH), self._origin, self._rays)

    def projection(self) -> list[list[float]]:
        """The matrix that takes x, y, z and 1 to a pixel's column and row, each times the third number."""
        lens = np.array([[_FOCAL_LENGTH, 0, WIDTH / 2], [0, _FOCAL_LENGTH, HEIGHT / 2], [0, 0, 1]])
        matrix: list[list[float]] = (
            lens @ np.column_stack([self._axes, -self._axes @ self._origin])
        ).tolist()
        return matrix


def as_jpeg(view: View) -> bytes:
    file = BytesIO()
    Image.fromarray(view.colour).save(file, "JPEG", quality=80)
    return file.getvalue()
