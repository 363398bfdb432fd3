"""A task for the robot."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from leap.support.wording import counted
from sail_leap import Item
from sail_leap.handeye._model.actions import IPC_2000, Spelling
from sail_leap.handeye._model.facts import Facts
from sail_leap.handeye._model.scene import places_in
from sail_leap.handeye._model.sizes import STANDARD, checked_sizes


@dataclass(frozen=True)
class Problem:
    """A start and a goal. Get one from read_problem() or Problem.from_towers()."""

    name: str
    start: dict[str, str | Item]
    """Each block's support: another block, TABLE or HAND."""
    _goal: Facts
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
        goal: Iterable[Sequence[str]],
        *,
        name: str = "towers",
        sizes: Mapping[str, float] | None = None,
    ) -> Self:
        """A problem from two lists of towers. Each tower lists the names of its blocks from the table up.

            Problem.from_towers(start=[["a", "b"]], goal=[["b", "a"]])

        The goal may leave blocks out. `sizes` gives the edges of cubes in centimetres; the others have 4.

        Raises ValueError if the start has a block twice, or lacks one of the goal's or of `sizes`, and
        TypeError for a name that is not a string.
        """
        placed = places_in(start)
        wanted = places_in(goal)
        scene: dict[str, str | Item] = {}
        for block, support in placed:
            if not isinstance(block, str):
                raise TypeError(f"A block is its name, a string, but got {block!r}.")
            if block in scene:
                raise ValueError(f"The start has the block {block!r} twice.")
            scene[block] = support
        for block, _ in wanted:
            if block not in scene:
                raise ValueError(f"The goal has the block {block!r}, which the start does not.")
        odd_sizes = []
        if sizes is not None:
            odd_sizes = [(block, cm) for block, cm in checked_sizes(sizes, scene).items() if cm != STANDARD]
        return cls(
            name, dict(sorted(scene.items())), Facts(frozenset(wanted)), IPC_2000, tuple(sorted(odd_sizes))
        )

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {counted(len(self.start), 'block')}>"


def example() -> Problem:
    """Spell SAIL and BOX from the top down. Some letters wait for one another, and have to move twice."""
    return Problem.from_towers(["lsb", "xai", "o"], ["lias", "xob"], name="sail-box")
