"""A task for the robot."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from random import Random
from typing import Any, Self

from leap.language.arguments import as_integer
from leap.support.wording import brief, counted
from sail_leap import Condition, Item
from sail_leap.handeye._model.actions import IPC_2000, Spelling
from sail_leap.handeye._model.facts import Facts
from sail_leap.handeye._model.random_towers import random_towers
from sail_leap.handeye._model.scene import Scene, places_in
from sail_leap.handeye._model.sizes import STANDARD, checked_sizes


@dataclass(frozen=True, eq=False)  # Conditions cannot be compared.
class GoalQuery:
    """A goal that is met by any scene in which this search has a match."""

    search: Condition | Callable[..., Any] | None
    """None in a pickled Outcome, as a lambda cannot be pickled."""


@dataclass(frozen=True)
class Problem:
    """A start and a goal. Get one from read_problem(), Problem.from_towers() or Problem.random()."""

    name: str
    start: dict[str, str | Item]
    """Each block's support: another block, TABLE or HAND."""
    _goal: Facts | GoalQuery
    _spelling: Spelling = IPC_2000
    _odd_sizes: tuple[tuple[str, float], ...] = ()
    """Those that are not the standard one."""

    @cached_property
    def sizes(self) -> dict[str, float]:
        """Each block's true size, in centimetres. It is for a World: the robot has to measure."""
        return dict.fromkeys(self.start, STANDARD) | dict(self._odd_sizes)

    @classmethod
    def from_towers(
        cls,
        start: Iterable[Sequence[str]],
        goal: Iterable[Sequence[str]] | Condition | Callable[..., Any],
        *,
        name: str = "towers",
        sizes: Mapping[str, float] | None = None,
    ) -> Self:
        """A problem from lists of towers. Each tower lists the names of its blocks from the table up.

            Problem.from_towers(start=[["a", "b"]], goal=[["b", "a"]])
            Problem.from_towers([["a", "b"]], lambda x: on(x, "b") & size(x, 3), sizes={"a": 3})

        A string is a tower of letters, so ["ab"] means [["a", "b"]].

        The goal may leave blocks out. Or it is a search, as a lambda or a condition, over `on`, `size`, rules
        and the `facts` of solve(). `sizes` gives the edges of cubes in centimetres; the others have 4.

        Raises ValueError if the start has a block twice, or lacks one of the goal's or of `sizes`, and
        TypeError for a name that is not a string.
        """
        scene = _scene_of(start)
        odd_sizes = []
        if sizes is not None:
            odd_sizes = [(block, cm) for block, cm in checked_sizes(sizes, scene).items() if cm != STANDARD]
        return cls(name, scene, _goal_from(goal, scene), IPC_2000, tuple(sorted(odd_sizes)))

    @classmethod
    def random(cls, blocks: int, *, seed: int = 0) -> Self:
        """A problem of so many blocks, named b1, b2 and so on. The same seed gives the same problem.

        Every arrangement of them is equally likely as the start, and likewise as the goal. Raises ValueError
        for fewer than 1 block.
        """
        blocks = as_integer(blocks, "blocks is a whole number, at least 1", least=1)
        seed = as_integer(seed, "seed is a whole number")
        chance = Random(f"{seed} problem")
        names = [f"b{number + 1}" for number in range(blocks)]
        start = random_towers(names, chance)
        goal = random_towers(names, chance)
        return cls.from_towers(start, goal, name=f"random-{blocks}-seed-{seed}")

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {counted(len(self.start), 'block')}>"


def _scene_of(towers: Iterable[Sequence[str]]) -> Scene:
    towers = list(towers)
    scene: Scene = {}
    for block, support in places_in(towers):
        if not isinstance(block, str):
            raise TypeError(f"A block is its name, a string, but got {_described(block)}.")
        if block in scene:
            raise ValueError(f"The start has the block {block!r} twice.{_advice_on_words(towers)}")
        scene[block] = support
    return dict(sorted(scene.items()))


def _goal_from(given: Any, scene: Scene) -> Facts | GoalQuery:
    if isinstance(given, Condition) or callable(given):
        return GoalQuery(given)
    if isinstance(given, Mapping) or not isinstance(given, Iterable):
        raise TypeError(f"A goal is a list of towers, a lambda or a condition, but got {brief(given)}.")
    towers = list(given)
    if any(isinstance(tower, Condition) for tower in towers):
        raise TypeError('A goal is one search, not a list of them. Write on("a", "b") & on("b", "c").')
    wanted = places_in(towers)
    for block, _ in wanted:
        if block not in scene:
            if isinstance(block, Item):
                raise ValueError(f"A block is its name, a string, but the goal has {_described(block)}.")
            raise ValueError(
                f"The goal has the block {block!r}, which the start does not.{_advice_on_words(towers)}"
            )
    return Facts(frozenset(wanted))


def _described(block: object) -> str:
    """An item prints as its bare name, which looks like a string."""
    if isinstance(block, Item):
        return f"the item {block!r}"
    return repr(block)


def _advice_on_words(towers: Iterable[Sequence[str]]) -> str:
    if any(isinstance(tower, str) and len(tower) > 1 for tower in towers):
        return ' A string is a tower of letters. For longer names, write a list of lists: [["red", "green"]].'
    return ""


def example() -> Problem:
    """Spell SAIL and BOX from the top down. Some letters wait for one another, and have to move twice."""
    return Problem.from_towers(["lsb", "xai", "o"], ["lias", "xob"], name="sail-box")
