"""The only way by which the robot senses or acts."""

import random
from typing import Any, NamedTuple

from sail_leap import Item
from sail_leap.handeye._model.film import Film
from sail_leap.handeye._model.layout import Footing, Point, plain_point
from sail_leap.handeye._model.problem import Problem


class Touch(NamedTuple):
    """What a hand knows of itself after it has acted."""

    point: Point
    is_holding: bool


def checked_touch(touch: object) -> Touch:
    """With Python's numbers in place of NumPy's."""
    if not isinstance(touch, Touch):
        raise TypeError(f"A world's move(), grip() and release() must return a Touch, but got {touch!r}.")
    return Touch(plain_point(touch.point), bool(touch.is_holding))


class World:
    """What the robot works in. Subclass it, and pass the class to solve() as `world`.

    The robot calls look(), move(), grip() and release() from its processes, so they take time with sleep().
    Hands are numbered from 0.
    """

    def __init__(self, problem: Problem, *, hands: int, noise: float, slip: float, seed: int) -> None:
        """solve() calls it, with its own arguments of these names. A subclass must call this one too.

        `problem.start` and `problem.sizes` say what to set up.
        """
        self._film = Film(sizes=problem.sizes)
        self._misreads: float = 0  # The chance of that, for each block and look.
        self._size_error: float = 0  # The standard deviation of a measured size, in centimetres.

    def look(self) -> Any:
        """What the camera gives. The eye gets it."""
        raise NotImplementedError

    def move(self, hand: int, to: Point | None, near: bool = False) -> Touch:
        """Move the hand to the point, or with None out of the camera's way. Returns where it then is.

        With `near`, stop just clear of the point's tower.
        """
        raise NotImplementedError

    def grip(self, hand: int, block: str) -> Touch:
        """Close the fingers. `block` is what the robot expects to find there.

        The result's `is_holding` says whether they have closed on a block.
        """
        raise NotImplementedError

    def release(self, hand: int, footing: Footing) -> Touch:
        """Open the fingers. `footing` is the block, or the spot of the table, that the robot expects below.

        The result's `is_holding` is True if the block could not be put there.
        """
        raise NotImplementedError

    def eye(self, picture: Any) -> Any:
        """The eye that is used unless solve() gets another. This one takes the picture for the reading.

        An eye returns a dict of places, or a pair of that and a dict of measured sizes in centimetres.
        """
        return picture

    def scene(self) -> dict[str, str | Item]:
        """Each block's true support. The run is judged by it, and the robot never calls it."""
        raise NotImplementedError

    def meddle(self, chance: random.Random) -> None:
        """Move a block behind the robot's back."""
        raise NotImplementedError(f"{type(self).__name__} has no meddle(), so leave out meddle=.")


def luck(seed: int, name: str) -> random.Random:
    """Each source of faults has its own stream, so that turning one on leaves the others' luck as it was."""
    return random.Random(f"{seed} {name}")
