"""From a goal and a strategy to a plan.

A strategy makes whole moves only. The half moves are settled here: a block that is held at the start, and
one that is held at the end.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from sail_leap import ANY, NIC, Store, count, erase, exists, first, make, objects_of, suppose, value_of
from sail_leap.handeye._model.facts import Facts
from sail_leap.handeye._model.moves import (
    CLEAR,
    GivingUp,
    Move,
    actions_in,
    add_step,
    belongs_on,
    misplaced,
    must_be,
    planned_moves,
)
from sail_leap.handeye._model.scene import HAND, TABLE, Scene, on, rest
from sail_leap.handeye._planning.strategy import THOROUGH, analyse

Strategy: TypeAlias = Callable[[], object]


def plan(goal: Facts, strategy: Strategy) -> list[Move]:
    """Moves from the current store's scene towards a possible goal that does not hold yet."""
    with suppose():
        last = _prepare(goal)
        returned = strategy()
        if _looks_like_moves(returned) and not planned_moves():
            raise GivingUp(
                "the strategy makes no move: it must call move(block, target), "
                "as what it returns or yields is ignored"
            )
        if last is not None and not exists(lambda block: misplaced(block)):
            add_step(last, HAND)
        return planned_moves()


def _looks_like_moves(returned: object) -> bool:
    return isinstance(returned, Iterator) or (isinstance(returned, list | tuple) and len(returned) > 0)


def fewest_actions(start: Scene, goal: Facts) -> int:
    """A lower bound on the length of any plan."""
    if goal.hold_in(start):
        return 0
    with Store():
        for block, support in start.items():
            rest(block, support)
        last = _prepare(goal)
        actions = actions_in(planned_moves()) + 2 * analyse(THOROUGH).fewest_moves
        if last is not None:
            actions += 1  # To pick it up.
        return actions


def disorder(goal: Facts) -> int:
    """The moves it would take to put each misplaced block on the table and then away."""
    with suppose():
        _prepare(goal)
        return count(lambda b: misplaced(b)) + count(lambda b: misplaced(b) & ~on(b, TABLE))


def _prepare(goal: Facts) -> str | None:
    """States a goal for an empty hand, and empties the hand. Returns the block to pick up after that goal."""
    wanted = None
    for block, support in sorted(goal.places, key=str):
        if support is HAND:
            wanted = block
            make(must_be(block, CLEAR))
        else:
            make(belongs_on(block, support))
    for block in sorted(goal.clear):
        make(must_be(block, CLEAR))
    for block in objects_of(on, HAND):
        target = value_of(belongs_on, block, default=TABLE)
        if on(ANY, target) or on(target, HAND) or misplaced(target):
            target = TABLE
        add_step(block, target)
    if goal.hand_empty:
        return None
    return _left_for_last(wanted)


def _left_for_last(wanted: str | None) -> str | None:
    """A block that only has to uncover another need not be put down, if it is the last to go."""

    def may_stay_in_the_hand(block: Any) -> Any:
        if wanted is not None:
            return block == wanted
        return ~belongs_on(block, ANY) & ~belongs_on(ANY, block) & ~must_be(block, CLEAR)

    lid = first(
        lambda block, base: (
            must_be(base, CLEAR) & on(block, base) & may_stay_in_the_hand(block) & ~misplaced(base)
        )
    )
    if lid is NIC:
        return wanted
    block, base = lid
    erase(must_be(base, CLEAR))
    make(belongs_on(block, base))
    make(must_be(block, CLEAR))
    return str(block)
