"""The record of a run, for its report and its replay. The robot writes to it and never reads it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from sail_leap import now, this_process
from sail_leap.handeye._model.layout import Footing, Layout, Point
from sail_leap.handeye._model.poses import Pose
from sail_leap.handeye._model.scene import Scene


class Remark(NamedTuple):
    time: float
    speaker: str
    text: str
    is_trouble: bool


class Motion(NamedTuple):
    start: float
    end: float
    origin: Point
    destination: Point

    def point_at(self, time: float) -> Point:
        if time >= self.end:
            return self.destination
        part = (time - self.start) / (self.end - self.start)
        return Point(*(a + (b - a) * part for a, b in zip(self.origin, self.destination, strict=True)))


class Placement(NamedTuple):
    """From this time on, a block truly stands here."""

    time: float
    block: str
    footing: Footing
    hand: int | None
    """The hand that took, put or dropped it; None for the meddler."""


@dataclass
class Film:
    remarks: list[Remark] = field(default_factory=list)
    motions: list[list[Motion]] = field(default_factory=list)
    """For each hand."""
    truth: list[Placement] = field(default_factory=list)
    belief: list[tuple[float, Layout]] = field(default_factory=list)
    """What the robot learned when. NIC is the footing of a block that it has lost."""
    sizes: dict[str, float] = field(default_factory=dict)
    """Each block's true size, in centimetres."""
    believed_sizes: list[tuple[float, dict[str, int]]] = field(default_factory=list)
    """What the robot learned of them when."""
    aims: list[tuple[float, Scene]] = field(default_factory=list)
    """If the goal is a search: when each plan was made, and the scene that it leads to."""
    action_times: list[float] = field(default_factory=list)
    """When each action of the plan was done."""
    looks: list[tuple[float, float]] = field(default_factory=list)
    readings: list[tuple[float, dict[str, Footing | Pose]]] = field(default_factory=list)
    """How each report of the eye differs from the one before. NIC is for a block that it no longer sees."""
    frames: list[tuple[float, list[bytes]]] = field(default_factory=list)
    """A JPEG image from each camera, if the world has real ones."""
    frame_size: tuple[int, int] = (0, 0)
    projections: list[list[list[float]]] = field(default_factory=list)
    """For each camera, the matrix from a place to a pixel."""
    paints: dict[str, tuple[int, int, int]] = field(default_factory=dict)
    """Each block's colour in the frames."""

    def tell(self, text: str, *, is_trouble: bool = False) -> None:
        self.remarks.append(Remark(now(), str(this_process().name), text, is_trouble))
