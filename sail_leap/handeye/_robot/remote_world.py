"""The world's job, as the robot's job sees it."""

from typing import Any

from sail_leap import Store
from sail_leap.handeye._model.layout import Footing, Point
from sail_leap.handeye._model.poses import Pose
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.scene import Scene
from sail_leap.handeye._model.world import Touch, World
from sail_leap.jobs import ask


class RemoteWorld(World):
    """Each method asks its message procedure. JobError says that the world's job has ended."""

    def __init__(self, problem: Problem, lab: Store, session: str) -> None:
        super().__init__(problem, hands=1, noise=0, slip=0, seed=0)
        self._lab = lab
        self._session = session

    def look(self) -> tuple[dict[str, Any], dict[str, float]]:
        """The eye is in the world's job, so this is its report."""
        places, sizes = self._ask("look")
        for block, place in places.items():
            if isinstance(place, tuple):
                places[block] = Pose(*place)
        return places, sizes

    def move(self, hand: int, to: Point | None, near: bool = False) -> Touch:
        if to is None:
            return self._act("move", hand, None, near)
        return self._act("move", hand, tuple(to), near)

    def grip(self, hand: int, block: str) -> Touch:
        return self._act("grip", hand, block)

    def release(self, hand: int, footing: Footing) -> Touch:
        return self._act("release", hand, footing)

    def scene(self) -> Scene:
        return dict(self._ask("scene"))

    def _act(self, name: str, *arguments: object) -> Touch:
        point, is_holding = self._ask(name, *arguments)
        return Touch(Point(*point), is_holding)

    def _ask(self, name: str, *arguments: object) -> Any:
        with self._lab:
            return ask(f"world_{name}", self._session, *arguments)
