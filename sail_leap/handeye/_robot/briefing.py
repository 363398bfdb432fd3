"""What the world's job tells a robot that attaches to it."""

from typing import NamedTuple

from sail_leap.handeye._model.scene import Scene


class Briefing(NamedTuple):
    """It travels as a dict."""

    session: str
    """Each further call starts with this, so that the world can refuse a robot that has been replaced."""
    speed: float
    hands: int
    """As many as were asked for. Only those in `hand_names` are used."""
    hand_names: list[str]
    held: dict[int, str]
    """The block in each hand that is not empty."""
    noise: float
    misreads: float
    size_error: float
    # The rest is for judging the run, and the robot's processes never see it.
    is_meddled_with: bool
    start: Scene
    sizes: dict[str, float]
    scene: Scene
    """As it is now."""
