"""Moves as the actions of a planning competition's plan file."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sail_leap.handeye._model.moves import Move
from sail_leap.handeye._model.scene import HAND, TABLE, Scene


class Verb(NamedTuple):
    """What a domain calls one of the four actions."""

    name: str
    support_first: bool = False
    """Whether its parameters are the other way round from (stack BLOCK SUPPORT)."""

    def line(self, *blocks: object) -> str:
        if self.support_first:
            blocks = blocks[::-1]
        words = [self.name, *map(str, blocks)]
        return f"({' '.join(words)})"


class Spelling(NamedTuple):
    pick_up: Verb
    put_down: Verb
    stack: Verb = Verb("stack")
    unstack: Verb = Verb("unstack")


IPC_2000 = Spelling(Verb("pick-up"), Verb("put-down"))
IPC_2023 = Spelling(Verb("pickup"), Verb("putdown"))


def scene_after(start: Scene, moves: Iterable[Move]) -> Scene | None:
    """None if one hand could not make these moves, as when something else has moved a block between them."""
    scene = dict(start)
    taken = set(start.values()) - {TABLE}  # The places that hold a block, and have no room for another.
    for block, source, target in moves:
        if scene[block] != source or block in taken or (HAND in taken and source is not HAND):
            return None
        taken.discard(source)
        if target in taken:
            return None
        scene[block] = target
        if target is not TABLE:
            taken.add(target)
    return scene


def actions_of(moves: Iterable[Move], spelling: Spelling) -> Iterator[str]:
    """A move is two actions, to take the block and to put it, unless it starts or ends in the hand."""
    for block, source, target in moves:
        if source is TABLE:
            yield spelling.pick_up.line(block)
        elif source is not HAND:
            yield spelling.unstack.line(block, source)
        if target is TABLE:
            yield spelling.put_down.line(block)
        elif target is not HAND:
            yield spelling.stack.line(block, target)
