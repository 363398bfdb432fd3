"""The states of a task that cannot be grounded, since its conditions compute values from what steps change.

One branch of the store is put into each state that the search asks about, and the needs and the goal are
ordinary searches of it. Facts and steps get their numbers as they turn up. A state has a bit for each fact in
which it differs from the start.

That gives no idea of how far the goal is. The estimates come from a *guide*: the task's outline, grounded.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

from leap.language.nodes import TupleOf
from leap.language.plans import Slots
from leap.language.terms import Parts
from leap.search.engine.compiler import Compiled
from leap.search.engine.optimizer import optimized
from leap.search.forms import compiled_for
from leap.storage.changes import ChangeSet
from leap.store import Store, apply_change, tables_of
from matching.strips.actions import Action, GoalPlan, Schema, Step, as_change, check_cost, effects_of
from matching.strips.formulas import TRUE, bits_of, mask_of
from matching.strips.grounding import GroundTask
from matching.strips.hidden_reads import facts_changed
from matching.strips.spaces import GroundSpace

NO_GUIDE = GroundTask(start=frozenset(), goal=TRUE, actions=[], facts=[], axioms={})


class StoreSpace:
    def __init__(
        self,
        store: Store,
        schemas: list[Schema],
        goal: GoalPlan,
        guide: GroundTask,
        unknown: Mapping[Action, Slots],
    ) -> None:
        """`unknown` are the parameters for which the guide's steps have None."""
        self.start = 0
        self.costs: list[float] = []
        # Each fact that has changed, and the first action to do that.
        self._changers: dict[Parts, Action] = {}
        self._applicable = lru_cache(maxsize=2)(self._find_applicable)  # A state and its successor, by turns.
        self._store = store.branch()
        self._state = self.start  # The one that the branch is in.
        self._schemas = {schema.action: schema for schema in schemas}
        self._searches = [(schema, self._search_for(schema)) for schema in schemas]
        self._goal = goal
        self._goal_search = compiled_for(goal.plan, goal.variables, TupleOf(()))
        self._facts: list[Parts] = []
        self._bits: dict[Parts, int] = {}
        self._steps: list[tuple[Action, tuple[Any, ...]]] = []
        self._numbers: dict[tuple[Action, tuple[Any, ...], float], int] = {}
        self._guide_task = guide
        self._guide = GroundSpace(guide)
        self._numbers_in_guide = {parts: number for number, parts in enumerate(guide.facts)}
        self._unknown = unknown

    def _search_for(self, schema: Schema) -> Compiled:
        """It yields the arguments and the cost of each step that can be taken."""
        arity = len(schema.parameters)
        plan = optimized(schema.needs, arity, tables_of(self._store), schema.values)
        return compiled_for(plan, schema.parameters, TupleOf((TupleOf(tuple(range(arity))), schema.cost)))

    def _enter(self, state: int) -> None:
        holds = tables_of(self._store).holds
        differing = [self._facts[bit] for bit in bits_of(state ^ self._state)]
        erased = [parts for parts in differing if holds(*parts)]
        made = [parts for parts in differing if not holds(*parts)]
        apply_change(self._store, ChangeSet(erased, made))
        self._state = state

    def _bit(self, parts: Parts, action: Action) -> int:
        if parts not in self._bits:
            self._bits[parts] = len(self._facts)
            self._facts.append(parts)
            self._changers[parts] = action
        return self._bits[parts]

    def _number(self, action: Action, arguments: tuple[Any, ...], cost: float) -> int:
        """A step whose cost depends on the state has a number for each cost."""
        key = (action, arguments, cost)
        if key not in self._numbers:
            check_cost(cost, action)
            self._numbers[key] = len(self._steps)
            self._steps.append((action, arguments))
            self.costs.append(cost)
        return self._numbers[key]

    def facts_changed(self) -> Iterator[tuple[Parts, Action]]:
        """Those that the search has changed, and those in the states that the guide may have spared it."""
        yield from self._changers.items()
        yield from facts_changed(self._guide_task)

    def step(self, action: int) -> Step:
        return Step(*self._steps[action])

    def is_goal(self, state: int) -> bool:
        self._enter(state)
        return next(self._goal_search(self._store, self._goal.values), None) is not None

    def applicable(self, state: int) -> int:
        return self._applicable(state)

    def _find_applicable(self, state: int) -> int:
        self._enter(state)
        numbers = []
        for schema, search in self._searches:
            for arguments, cost in search(self._store, schema.values):
                numbers.append(self._number(schema.action, arguments, cost))
        return mask_of(numbers)

    def allows(self, state: int, action: int) -> bool:
        return bool((self.applicable(state) >> action) & 1)

    def after(self, state: int, action: int) -> int:
        self._enter(state)
        taken, arguments = self._steps[action]
        schema = self._schemas[taken]
        values = [*arguments, *schema.values[len(arguments) :]]
        change = as_change(self._store, *effects_of(schema, self._store, values))
        holds = tables_of(self._store).holds
        changed = [parts for parts in change.erased if parts not in change.made]
        changed += [parts for parts in change.made if not holds(*parts)]
        return state ^ mask_of(self._bit(parts, taken) for parts in changed)

    # Estimates

    def _in_guide(self, state: int) -> int:
        numbers = self._numbers_in_guide
        differing = [self._facts[bit] for bit in bits_of(state)]
        return self._guide.start ^ self._guide.mask(numbers[parts] for parts in differing if parts in numbers)

    def lower_bound(self, state: int) -> float:
        return self._guide.lower_bound(self._in_guide(state))

    def relaxed_plan(self, state: int) -> tuple[list[int], int] | None:
        found = self._guide.relaxed_plan(self._in_guide(state))
        if found is None:
            return None
        applicable = self.applicable(state)
        at_hand = {self._outlined(number): number for number in bits_of(applicable)}
        plan = []
        for at in found[0]:
            action, arguments, _, _, cost = self._guide.actions[at]
            if (action, arguments) in at_hand:
                plan.append(at_hand[action, arguments])
            else:
                plan.append(self._number(action, arguments, cost))
        return plan, applicable

    def _outlined(self, number: int) -> tuple[Action, tuple[Any, ...]]:
        """The guide's step that stands for this one."""
        action, arguments = self._steps[number]
        outlined = list(arguments)
        for slot in self._unknown.get(action, ()):
            outlined[slot] = None
        return action, tuple(outlined)
