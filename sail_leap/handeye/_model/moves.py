"""The words a strategy is written in. All of them are about the current store."""

from typing import Any, NamedTuple

from sail_leap import (
    ANY,
    Condition,
    Item,
    erase,
    exists,
    foreach,
    item,
    items,
    make,
    matching_procedure,
    rule,
    succeed,
    value_of,
)
from sail_leap.handeye._model.scene import HAND, TABLE, Place, at, on, rest

belongs_on = item("belongs_on")
"""belongs_on(block, support): the goal wants it there. A partial goal says nothing of some blocks."""
must_be, CLEAR = items("must_be clear")
# The plan is triples too, so a move that is only supposed leaves it again with its branch.
step_of, length_of, PLAN = items("step_of length_of plan")

_MOST_MOVES = 100_000


class Move(NamedTuple):
    block: str
    source: Place
    target: Place


class GivingUp(Exception):
    """The robot cannot go on, for the reason given."""


def headline(reason: str) -> str:
    """Without the lines from why() that may follow it."""
    return reason.partition("\n")[0]


@matching_procedure
def can_move(block: Any, target: Any) -> None:
    """A condition: one hand can put the block on the target, which is another block or TABLE.

    Either may be a variable. For each block the table comes first.
    """
    for (free,) in foreach([block], on(block, ANY) & ~on(ANY, block)):
        if not on(free, TABLE):
            succeed(block=free, target=TABLE)
        for (top,) in foreach([target], on(target, ANY) & ~on(ANY, target)):
            if top != free:
                succeed(block=free, target=top)


@rule
def misplaced(block: Any) -> Condition:
    """A condition: the block must move at least once, for its own sake or for one that is under it.

    `block` is a name or a variable, as in `foreach(lambda block: misplaced(block))`.
    """
    is_on_the_wrong_support = exists(
        lambda below: (
            on(block, below) & ~belongs_on(block, below) & (belongs_on(block, ANY) | _is_needed(below))
        )
    )
    is_on_a_misplaced_block = exists(lambda below: on(block, below) & misplaced(below))
    return is_on_the_wrong_support | is_on_a_misplaced_block


def _is_needed(support: Any) -> Any:
    """The goal wants some block on it, or wants it clear."""
    return (support != TABLE) & (belongs_on(ANY, support) | must_be(support, CLEAR))


def move(block: str, target: str | Item) -> None:
    """Add a move to the plan, and change `on` to match. Inside `with suppose():` it is only tried out.

    Call it from a strategy. `target` is another block's name, or TABLE. Raises ValueError, with what is in
    the way, unless can_move(block, target).
    """
    if not can_move(block, target):
        raise ValueError(f"Cannot move {block} onto {target}: {_obstacle(block, target)}.")
    add_step(block, target)


def _obstacle(block: str, target: Place) -> str:
    if not on(block, ANY):
        return f"there is no block {block!r}"
    if target is not TABLE and not on(target, ANY):
        return f"there is no block {target!r}. A target is a block's name, or TABLE"
    if on(block, target):
        return "it is there already"
    for covered in (block, target):
        for cover in foreach(lambda cover: on(cover, covered)):
            return f"{cover} is {at(covered)}"
    return "that is the same block"


def add_step(block: str, target: Place) -> None:
    """As move(), unchecked, and also into or out of HAND."""
    length = value_of(length_of, PLAN, default=0)
    if length == _MOST_MOVES:
        raise GivingUp(f"the strategy has made {_MOST_MOVES:,} moves without finishing")
    erase(length_of(PLAN, length))
    make(length_of(PLAN, length + 1))
    make(step_of(length, (block, value_of(on, block), target)))
    rest(block, target)


def planned_moves() -> list[Move]:
    return [Move(*step) for _, step in foreach(lambda number, step: step_of(number, step))]


def actions_in(moves: list[Move]) -> int:
    """Two a move, or one if it begins or ends in the hand."""
    return sum((source is not HAND) + (target is not HAND) for _, source, target in moves)
