"""Moves as the actions of a planning competition's plan file."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sail_leap.handeye._model.moves import Move
from sail_leap.handeye._model.scene import HAND, TABLE, Scene


class Action(NamedTuple):
    name: str
    support_first: bool = False
    """Whether its parameters are the other way round from (stack BLOCK SUPPORT)."""

    def line(self, *blocks: object) -> str:
        return f"({' '.join(map(str, [self.name, *(blocks[::-1] if self.support_first else blocks)]))})"


class Spelling(NamedTuple):
    pick_up: Action
    put_down: Action
    stack: Action = Action("stack")
    unstack: Action = Action("unstack")


IPC_2000 = Spelling(Action("pick-up"), Action("put-down"))
IPC_2023 = Spelling(Action("pickup"), Action("putdown"))


def scene_after(start: Scene, moves: Iterable[Move]) -> Scene | None:
    """None if one hand could not make these moves, as when something else has moved a block between them."""
    scene = dict(start)
    taken = set(start.values()) - {TABLE}
    for block, source, target in moves:
        if scene[block] != source or block in taken or (HAND in taken and source is not HAND):
            return None
        taken.discard(source)
        if target in taken:
            return None
        scene[block] = target
        taken |= {target} - {TABLE}
    return scene


def actions_of(moves: Iterable[Move], spelling: Spelling) -> Iterator[str]:
    for block, source, target in moves:
        if source is not HAND:
            yield spelling.pick_up.line(block) if source is TABLE else spelling.unstack.line(block, source)
        if target is not HAND:
            yield spelling.put_down.line(block) if target is TABLE else spelling.stack.line(block, target)
