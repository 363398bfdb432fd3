"""A ground task in the form that the searches use, cut down to what can matter for the goal.

A state is an integer with a bit for each fact. The *relaxation* is the task without erasing, from which the
heuristics estimate. Its propositions are the facts, the absence of those that something needs absent, and the
choices in formulas. Its operators each need some propositions, and give others.

Derived facts have bits too, but a state leaves them out. They are worked out when something tests the state.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from itertools import chain, compress
from typing import NamedTuple

from matching.strips.axioms import Axiom, AxiomSolver, in_order_of_use, refutation
from matching.strips.formulas import TRUE, Formula, facts_in, mask_of, mirrored
from matching.strips.grounding import GroundAction, GroundTask

NO_ACTION = -1
_AS_BYTES = bytes.maketrans(b"01", b"\0\1")
_AS_DIGITS = bytes.maketrans(b"\0\1", b"01")


class RelaxedOperator(NamedTuple):
    needs: list[int]
    gives: list[int]
    action: int  # NO_ACTION for an axiom or a way of meeting a choice, which are free.


class _BitTest(NamedTuple):
    """A Formula, with masks for its sets of facts."""

    present: int
    absent: int
    choices: list[list[_BitTest]]
    has_derived_facts: bool

    def holds(self, state: int) -> bool:
        if state & self.present != self.present or state & self.absent:
            return False
        return not self.choices or all(any(way.holds(state) for way in ways) for ways in self.choices)


class PackedTask:
    """Its first operators are its actions, in order."""

    def __init__(self, ground: GroundTask) -> None:
        self.actions, facts = _relevant(ground)
        self._bits = {fact: bit for bit, fact in enumerate(facts)}
        self._axioms = {fact: axiom for fact, axiom in ground.axioms.items() if fact in self._bits}
        self.start = self.mask(ground.start)
        self._goal_test = self._test(ground.goal)
        self.costs = [action.cost for action in self.actions]
        self.propositions = len(facts)
        self._absences: dict[int, int] = {}  # By bit, the proposition.
        self._choices: dict[tuple[Formula, ...], int] = {}
        self._ways: list[RelaxedOperator] = []
        self.goal = self._needs(ground.goal)
        # For each action: its own needs, and then those of each conditional effect.
        needs = [
            [self._needs(action.needs), *[self._needs(e.condition) for e in action.effects[1:]]]
            for action in self.actions
        ]
        self._solver: AxiomSolver | None = None
        self._solved = lru_cache(maxsize=2)(self._solve)  # A state and its successor are tested by turns.
        axioms = self._add_axioms(ground.goal)
        self.operators = [RelaxedOperator(each[0], self._gives(at, 0), at) for at, each in enumerate(needs)]
        for at, (own, *conditions) in enumerate(needs):
            for number, condition in enumerate(conditions, 1):
                self.operators.append(RelaxedOperator([*{*own, *condition}], self._gives(at, number), at))
        self.operators += self._ways + axioms
        self._tests: dict[int, _BitTest] = {}
        self._effects: dict[int, list[tuple[_BitTest | None, int, int]]] = {}

    def mask(self, facts: Iterable[int]) -> int:
        return mask_of([self._bits[fact] for fact in facts if fact in self._bits])

    def _test(self, formula: Formula) -> _BitTest:
        choices = [list(map(self._test, ways)) for ways in formula.choices]
        has_derived_facts = bool(self._axioms) and any(fact in self._axioms for fact in facts_in(formula))
        return _BitTest(self.mask(formula.present), self.mask(formula.absent), choices, has_derived_facts)

    @cached_property
    def _choice_tests(self) -> list[tuple[int, list[_BitTest]]]:
        return [(choice, list(map(self._test, ways))) for ways, choice in self._choices.items()]

    def _fresh(self) -> int:
        self.propositions += 1
        return self.propositions - 1

    def _needs(self, formula: Formula) -> list[int]:
        needs = [self._bits[fact] for fact in formula.present]
        for bit in map(self._bits.__getitem__, formula.absent):
            if bit not in self._absences:
                self._absences[bit] = self._fresh()
            needs.append(self._absences[bit])
        for ways in formula.choices:
            if ways not in self._choices:
                self._choices[ways] = choice = self._fresh()
                self._ways += [RelaxedOperator(self._needs(way), [choice], NO_ACTION) for way in ways]
            needs.append(self._choices[ways])
        return needs

    def _add_axioms(self, goal: Formula) -> list[RelaxedOperator]:
        """Set up the solver. Returns the operators that give derived facts, and their absence."""
        axioms = self._axioms
        if not axioms:
            return []
        operators = [
            RelaxedOperator(self._needs(axiom.body), [self._bits[fact]], NO_ACTION)
            for fact, axiom in axioms.items()
        ]
        clauses = [(needs, gives) for needs, (gives,), _ in operators]
        # A refutation may need the absence of facts at earlier places, so their turn comes after it.
        places = in_order_of_use(axioms, goal)
        for fact in reversed(places):
            absence = self._absences.get(self._bits[fact])
            if absence is not None:
                needs = self._needs(refutation(fact, axioms[fact].body, places))
                operators.append(RelaxedOperator(needs, [absence], NO_ACTION))
        clauses += [(needs, gives) for needs, (gives,), _ in self._ways]
        strata = {self._bits[fact]: axiom.stratum for fact, axiom in axioms.items()}
        self._solver = AxiomSolver(clauses, self._absences, strata, self.propositions)
        return operators

    def _solve(self, state: int) -> tuple[int, bytearray]:
        """The state with its derived facts, and the truth of each proposition."""
        assert self._solver is not None
        truths = self._solver.truths(state)
        highest_bit_first = truths[: len(self._bits)][::-1]
        return int(highest_bit_first.translate(_AS_DIGITS), 2), truths

    def _passes(self, test: _BitTest, state: int) -> bool:
        if test.has_derived_facts:
            state, _ = self._solved(state)
        return test.holds(state)

    def _gives(self, action: int, number: int) -> list[int]:
        _, erases, makes = self.actions[action].effects[number]
        bits = self._bits
        gives = [bits[fact] for fact in makes if fact in bits]
        if self._absences:
            gives += [self._absences[bit] for bit in map(bits.get, erases) if bit in self._absences]
        return gives

    def is_goal(self, state: int) -> bool:
        return self._passes(self._goal_test, state)

    def allows(self, state: int, action: int) -> bool:
        test = self._tests.get(action)
        if test is None:
            test = self._tests[action] = self._test(self.actions[action].needs)
        return self._passes(test, state)

    def after(self, state: int, action: int) -> int:
        effects = self._effects.get(action)
        if effects is None:  # Most actions are never tried.
            effects = self._effects[action] = [
                (None if condition == TRUE else self._test(condition), self.mask(erases), self.mask(makes))
                for condition, erases, makes in self.actions[action].effects
            ]
        erased = made = 0
        for test, erases, makes in effects:
            if test is None or self._passes(test, state):
                erased |= erases
                made |= makes
        return (state & ~erased) | made

    def truths(self, state: int) -> bytearray:
        """For each proposition, whether it holds."""
        if self._solver is not None:
            return self._solved(state)[1]
        lowest_bit_first = f"{state:b}"[::-1].encode()
        truths = bytearray(lowest_bit_first.translate(_AS_BYTES).ljust(self.propositions, b"\0"))
        for bit, proposition in self._absences.items():
            truths[proposition] = not truths[bit]
        for proposition, ways in self._choice_tests:
            truths[proposition] = any(way.holds(state) for way in ways)
        return truths


def _relevant(task: GroundTask) -> tuple[list[GroundAction], list[int]]:
    """The actions that change a fact which the goal or such an action mentions, and those facts.

    Erasing a fact helps only if something needs it absent, or an effect depends on it.
    """
    makers: dict[int, list[int]] = {}
    erasers: dict[int, list[int]] = {}
    for at, action in enumerate(task.actions):
        for effect in action.effects:
            for fact in effect.makes:
                makers.setdefault(fact, []).append(at)
            for fact in effect.erases:
                erasers.setdefault(fact, []).append(at)
    is_useful = bytearray(len(task.actions))
    wanted: set[int] = set()
    unwanted: set[int] = set()
    pending = [task.goal]
    while pending:
        formula = pending.pop()
        pending += chain.from_iterable(formula.choices)
        if task.axioms:
            pending += _bodies(formula.present - wanted, task.axioms)
            pending += map(mirrored, _bodies(formula.absent - unwanted, task.axioms))
        helpers = [at for fact in formula.present - wanted for at in makers.get(fact, ())]
        helpers += [at for fact in formula.absent - unwanted for at in erasers.get(fact, ())]
        wanted |= formula.present
        unwanted |= formula.absent
        for at in helpers:
            if not is_useful[at]:
                is_useful[at] = True
                pending += _mentioned_by(task.actions[at])
    return list(compress(task.actions, is_useful)), sorted(wanted | unwanted)


def _bodies(facts: Iterable[int], axioms: dict[int, Axiom]) -> list[Formula]:
    return [axioms[fact].body for fact in facts if fact in axioms]


def _mentioned_by(action: GroundAction) -> Iterator[Formula]:
    yield action.needs
    for effect in action.effects[1:]:
        facts = frozenset(facts_in(effect.condition))
        yield Formula(facts, facts)
