"""A goal that is a search. find_plan() finds a scene that meets it, and the robot then builds that scene.

The obvious way is to plan move by move from where the blocks are. But a goal that computes values gives the
planner no guidance, and eight blocks can stand in 394,353 ways. So it makes three limited attempts:

1. Plan from the present scene. This finds the nearest scene that meets the goal.
2. Plan from all the blocks on the table, by stacking alone. From there "a tower 9 high" is two steps away,
   however deep its blocks are buried now.
3. Try random scenes. Among many blocks, towers of a given height are common, though many steps away.

Either of the first two may prove that no scene meets the goal. A scene from the last two is changed back to
the present one as far as the goal allows, so that few blocks have to move.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import cycle, islice
from random import Random
from typing import Any, NamedTuple

from leap.search.forms import lower_given
from leap.search.sources import footprint_of
from leap.search.watched_reads import Reads, watched
from sail_leap import (
    ANY,
    NIC,
    Condition,
    SearchError,
    Store,
    Triple,
    current_store,
    exists,
    make,
    matching_procedure,
    new,
    succeed,
    suppose,
    why,
)
from sail_leap.handeye._model.facts import Facts
from sail_leap.handeye._model.moves import GivingUp
from sail_leap.handeye._model.random_towers import random_towers
from sail_leap.handeye._model.scene import HAND, TABLE, Scene, current_scene, on, places_in, rest, towers_of
from sail_leap.handeye._model.sizes import STANDARD, size
from sail_leap.strips import Change, action, find_plan

Sizes = Mapping[str, int]

# An effort is a number of moves to look at. A state has about as many moves as there are pairs of blocks.
_EFFORT_FROM_HERE = 60_000
_EFFORT_FROM_THE_TABLE = 2_500_000
_MOST_BLOCKS_FROM_HERE = 12
_FEWEST_STATES = 10
_MOST_STATES = 20_000
_BLOCKS_IN_RANDOM_SCENES = 40_000  # In all of them together.

_is_top = new()  # Nameless, so that it cannot be among the user's facts.


@action
def _stack(block: Any, target: Any) -> Change:
    return Change(
        needs=on(block, TABLE) & _is_top(block, True) & _is_top(target, True) & (block != target),
        erases=[on(block, TABLE), _is_top(target, True)],
        makes=on(block, target),
    )


@action
def _unstack(block: Any, source: Any) -> Change:
    return Change(
        needs=_is_top(block, True) & on(block, source) & (source != TABLE),
        erases=on(block, source),
        makes=[on(block, TABLE), _is_top(source, True)],
    )


@action
def _restack(block: Any, source: Any, target: Any) -> Change:
    is_free = _is_top(block, True) & on(block, source) & (source != TABLE)
    return Change(
        needs=is_free & _is_top(target, True) & (block != target) & (source != target),
        erases=[on(block, source), _is_top(target, True)],
        makes=[on(block, target), _is_top(source, True)],
    )


class _Finding(NamedTuple):
    scene: Scene | None
    """One that meets the goal."""
    fewest_moves: int | None
    """A lower bound for any such scene. None if it is proved that there is none."""


class SearchGoal:
    """It serves one run. It is asked about the robot's belief, and by the judge about the true scene."""

    is_search = True

    def __init__(self, search: Any, facts: Iterable[Triple]) -> None:
        self._search = search
        self._facts = Store()
        self._facts.update(facts)
        with self._facts:
            if on(ANY, ANY):
                raise ValueError(
                    "The goal would take a fact about `on` for part of the scene. Give it another attribute."
                )
            self._has_own_sizes = bool(size(ANY, ANY))  # The user's facts have their own use for the word.
        self._findings: dict[object, _Finding] = {}  # The robot and its judge mostly ask the same.
        self._aim: Scene | None = None

    def holds(self, scene: Scene, sizes: Sizes) -> bool:
        with self._supposing(scene, sizes):
            return HAND not in scene.values() and self._is_met()

    def fewest_actions(self, scene: Scene, sizes: Sizes) -> int | None:
        moves = self._find(scene, sizes).fewest_moves
        if moves is None:
            return None
        return 2 * moves

    def aim(self, scene: Scene, sizes: Sizes) -> Facts | None:
        """After a mishap the last aim still does, and saves a search."""
        if self._aim is not None and self.holds(self._aim, sizes):
            self._aim = self._closer_to(scene, self._aim, sizes)
        else:
            finding = self._find(scene, sizes)
            if finding.fewest_moves is None:
                failure = "no arrangement of the blocks meets the goal"
                if self._has_own_sizes:
                    failure += ", with the facts' `size` in place of the eye's"
                elif scene and not sizes:
                    failure += ", as far as an eye that gives no sizes can tell"
                raise GivingUp(self.explained(failure, scene, sizes))
            self._aim = finding.scene
        if self._aim is None:
            return None
        return Facts(frozenset(self._aim.items()), hand_empty=True)

    def explained(self, failure: str, scene: Scene, sizes: Sizes) -> str:
        """With the lines that why() gives below it."""
        with self._supposing(scene, sizes):
            try:
                reason = why(self._search)
            except SearchError:  # It cannot see into a matching procedure.
                return failure
            if reason.holds:
                return failure
            return f"{failure}\n{reason}{self._advice_on_facts()}"

    def _advice_on_facts(self) -> str:
        """A further line, if the goal reads an attribute of which the robot has been told nothing."""
        form, values = lower_given(self._search, "solve()")
        for attribute in footprint_of(form.plan, values).attributes or ():
            if attribute not in (on, size) and not Triple(attribute, ANY, ANY):
                return (
                    f"\nThe robot has no facts about {attribute!r}. It has a store of its own, so give them "
                    "to solve(), as in facts=current_store()."
                )
        return ""

    def _is_met(self) -> bool:
        if isinstance(self._search, Condition):
            return bool(self._search)
        return bool(exists(self._search))

    def _reads_the_scene_when_called(self) -> bool:
        """Whether it is a function such as `lambda: not on(ANY, "a")`, which looks at the scene by itself.

        The planner cannot follow such a function from scene to scene.
        """
        if isinstance(self._search, Condition):
            return False
        reads = Reads()
        with watched(current_store(), reads):
            exists(self._search)  # This calls the function, and does not run the search that it returns.
        if not reads:
            return False
        blocks = list(current_scene())
        return any(
            reads.reader_of((on, block, support)) is not None
            for block in blocks
            for support in [TABLE, *blocks]
        )

    def _asked_afresh(self) -> Any:
        """The goal as a condition that the planner cannot see into, and so has to try in each scene."""

        @matching_procedure
        def is_met() -> None:
            if self._is_met():
                succeed()

        return is_met()

    @contextmanager
    def _supposing(self, scene: Scene, sizes: Sizes) -> Iterator[None]:
        with self._facts, suppose() as branch:
            if not self._has_own_sizes:
                branch.update(size(block, cm) for block, cm in sorted(sizes.items()))
            branch.update(on(block, support) for block, support in sorted(scene.items()))
            yield

    def _find(self, scene: Scene, sizes: Sizes) -> _Finding:
        key = (frozenset(scene.items()), frozenset(sizes.items()))
        if key not in self._findings:
            self._findings[key] = self._find_afresh(scene, sizes)
        return self._findings[key]

    def _find_afresh(self, scene: Scene, sizes: Sizes) -> _Finding:
        if self.holds(scene, sizes):
            return _Finding(scene, 0)
        if len(scene) <= _MOST_BLOCKS_FROM_HERE and HAND not in scene.values():
            nearest = self._plan(scene, sizes, from_here=True)
            if nearest is not None:
                return nearest
        built = self._plan(dict.fromkeys(scene, TABLE), sizes, from_here=False)
        if built is None:
            aim = self._random_scene_that_holds(sorted(scene), sizes)
        elif built.scene is None:
            return built
        else:
            aim = built.scene
        if aim is not None:
            aim = self._closer_to(scene, aim, sizes)
        # All that is known of the fewest moves is that the goal does not hold yet.
        if HAND in scene.values():
            return _Finding(aim, 0)  # To put a block down is less than a move.
        return _Finding(aim, 1)

    def _random_scene_that_holds(self, blocks: list[str], sizes: Sizes) -> Scene | None:
        for towers in islice(_arrangements_to_try(blocks, sizes), _BLOCKS_IN_RANDOM_SCENES // len(blocks)):
            scene = dict(places_in(towers))
            if self.holds(scene, sizes):
                return scene
        return None

    def _plan(self, start: Scene, sizes: Sizes, *, from_here: bool) -> _Finding | None:
        """The first or the second attempt. None if it reaches its limit."""
        pairs = max(len(start), 1) ** 2
        actions: list[Any]
        if from_here:
            actions = [_unstack, _stack, _restack]
            limit = _EFFORT_FROM_HERE // pairs
        else:
            actions = [_stack]
            limit = min(max(_EFFORT_FROM_THE_TABLE // pairs, _FEWEST_STATES), _MOST_STATES)
        with self._supposing(start, sizes):
            for tower in towers_of(start):
                make(_is_top(tower[-1], True))
            try:
                steps = self._steps(actions, optimal=from_here, limit=limit)
            except SearchError as error:
                if _is_about_the_limit(error):
                    return None
                raise
            if steps is NIC:
                return _Finding(None, None)
            for step in steps:
                step.apply()
            return _Finding(current_scene(), len(steps))

    def _steps(self, actions: list[Any], *, optimal: bool, limit: int) -> Any:
        """What find_plan() returns. The goal as it is written guides its search, so that is tried first."""
        if not self._reads_the_scene_when_called():
            try:
                return find_plan(self._search, actions, optimal=optimal, limit=limit)
            except SearchError as error:
                # It also refuses a goal in which a function reads `on`, as in where().
                if _is_about_the_limit(error):
                    raise
        return find_plan(self._asked_afresh(), actions, optimal=optimal, limit=limit)

    def _closer_to(self, scene: Scene, aim: Scene, sizes: Sizes) -> Scene:
        """A scene that meets the goal as `aim` does, but leaves more blocks where they are.

        Each of the scene's towers is kept from the table up, for as long as the goal allows. A block that the
        aim has in the way is left on the table instead.
        """
        aim = dict(aim)
        loads = {support: block for block, support in aim.items()}  # An entry may be out of date.
        with self._supposing(aim, sizes):
            for tower in towers_of(scene):
                for block in tower:
                    support = scene[block]
                    if aim[block] == support:
                        continue
                    changes = {block: support}
                    load = loads.get(support)
                    if support is not TABLE and load is not None and aim[load] == support:
                        changes[load] = TABLE
                    if not self._keep_if_met(changes):
                        break
                    aim.update(changes)
                    loads[support] = block
        return aim

    def _keep_if_met(self, changes: Scene) -> bool:
        with suppose() as branch:
            for block, support in changes.items():
                rest(block, support)
            is_met = self._is_met()
            if is_met:
                branch.commit()
        return is_met


def _arrangements_to_try(blocks: list[str], sizes: Sizes) -> Iterator[list[list[str]]]:
    """Chance alone would seldom give what people ask for: a few towers, or the larger blocks below."""
    chance = Random(0)
    for number_of_towers in cycle(range(1, len(blocks) + 1)):
        yield random_towers(blocks, chance)
        towers = random_towers(blocks, chance, number_of_towers)
        yield towers
        yield [sorted(tower, key=lambda block: -sizes.get(block, STANDARD)) for tower in towers]


def _is_about_the_limit(error: SearchError) -> bool:
    return "raise limit=" in str(error)
