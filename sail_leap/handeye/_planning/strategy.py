"""The shortest plan, after Slaney and Thiébaux, "Blocks World revisited".

Each misplaced block moves once. Only a deadlock, a ring of blocks that wait for one another, makes one move
twice, by way of the table. So the fewest such detours are the fewest blocks that hit every ring.
"""

from collections.abc import Collection
from itertools import islice
from typing import NamedTuple

from sail_leap import ANY, Set, erase, foreach, items, make, value_of, watch
from sail_leap.handeye._model.moves import belongs_on, misplaced, move
from sail_leap.handeye._model.scene import TABLE, current_scene, on, towers_of
from sail_leap.handeye._planning.cycle_cuts import hit_all_cycles

bound_for, goes_down, may_wait = items("bound_for goes_down may_wait")

THOROUGH = 1_000_000  # Steps of search, for the first plan.
_HASTY = 30_000  # For each later one, as there may be hundreds.
_MOST_BLOCKS_TO_RECONSIDER = 200


class Analysis(NamedTuple):
    to_move: list[str]
    detours: Set
    fewest_moves: int
    """A lower bound, which the detours meet if the search ran to its end."""


def analyse(steps: int, earlier_detours: Collection[str] = ()) -> Analysis:
    """The search for detours costs more than in proportion to the blocks, and a mishap changes few rings.

    So among many blocks the earlier detours stand, and only the rings that they miss are searched.
    """
    to_move = sorted(foreach(lambda block: misplaced(block)))
    detours = Set()
    if len(to_move) > _MOST_BLOCKS_TO_RECONSIDER:
        detours = Set(block for block in to_move if block in earlier_detours)
    undecided = [block for block in to_move if block not in detours]
    hit = hit_all_cycles(_waiting(undecided), steps)
    detours |= Set(undecided[number] for number in hit.vertices)
    return Analysis(to_move, detours, len(to_move) + hit.lower_bound)


def _waiting(to_move: list[str]) -> tuple[int, ...]:
    """For each block, as bits, those it waits for: they now cover something that will be under it."""
    bit = {block: 1 << number for number, block in enumerate(to_move)}
    covering: dict[str, int] = {}
    for tower in towers_of(current_scene()):
        above = 0
        for block in reversed(tower):
            covering[block] = above
            above |= bit.get(block, 0)
    awaited: dict[str, int] = {}
    for tower in towers_of({block: value_of(belongs_on, block) for block in covering}):
        below = 0
        for block in tower:
            awaited[block] = below
            below |= covering[block]
    return tuple(awaited[block] for block in to_move)


class Shortest:
    """The default strategy, for one run."""

    def __init__(self) -> None:
        self._steps = THOROUGH
        self._detours = Set()

    def __call__(self) -> None:
        to_move, self._detours, _ = analyse(self._steps, self._detours)
        self._steps = _HASTY
        _put_away(to_move, self._detours)


def _put_away(to_move: list[str], detours: Set) -> None:
    """Put a block in its final place while one can go there, and otherwise make a detour."""
    for block in to_move:
        target = value_of(belongs_on, block, default=TABLE)
        make(bound_for(block, target))
        make(goes_down(block, target is TABLE))
        make(may_wait(block, block in detours and not on(block, TABLE)))
    # Each move changes little, so watches cost less than searching all the blocks again.
    with (
        watch(lambda b: goes_down(b, True) & ~on(ANY, b)) as down,
        watch(
            lambda b, t: (
                goes_down(b, False) & bound_for(b, t) & ~on(ANY, b) & ~on(ANY, t) & ~bound_for(t, ANY)
            )
        ) as up,
        watch(lambda b: may_wait(b, True) & ~on(ANY, b)) as aside,
    ):
        while bound_for(ANY, ANY):
            finals = [(block, TABLE) for block in islice(down.matches, 1)] + list(islice(up.matches, 1))
            if finals:
                block, target = min(finals)
            else:
                block = aside.matches.first()
                target = TABLE
            move(block, target)
            erase(may_wait(block, ANY))
            if erase(bound_for(block, target)):
                erase(goes_down(block, ANY))
