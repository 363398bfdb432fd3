"""From actions with parameters to a task without variables.

If nothing were ever erased, facts would only pile up. So a search of each action's needs, in a branch that
gains what the actions make, soon finds every step that any plan could use. Attributes that no action changes
are settled by that search. The others become formulas over numbered facts.

A rule's answer is a *derived* fact, which has a negative number. The rule's body, for those values, is the
formula that says when it holds. Only the answers that a step or the goal leads to are listed.

A user's function is called once and for all, on the store as it is at the start. That is right only if no
step changes what it reads, so its reads are noted for the caller to check.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from leap.errors import SearchError
from leap.language.expressions import Var
from leap.language.items import ANY
from leap.language.nodes import And, Exists, Node, Not, Tabled, TripleOf, TupleOf, Value
from leap.language.plans import Slots, Unbound, bound_after, checked, elements_of, walk
from leap.language.terms import Parts, Term, checked_term
from leap.language.triples import trusted_triple
from leap.search.engine.compiler import Compiled
from leap.search.engine.optimizer import optimized
from leap.search.forms import compiled_for
from leap.search.sources import footprint_of
from leap.search.watched_reads import Reads, unwatched_branch, watched
from leap.storage.changes import ChangeSet
from leap.store import Store, apply_change, tables_of
from leap.support.wording import brief
from matching.strips.actions import Action, EffectPlan, GoalPlan, Schema, check_cost, rows_of
from matching.strips.axioms import Axiom, simplified
from matching.strips.deltas import delta_plans
from matching.strips.formulas import FALSE, TRUE, Formula, all_of, any_of, negation
from matching.strips.meter import Meter, TooLarge, metered
from matching.strips.relaxation import RelaxedCall, Relaxer

MOST_STEPS = 500_000
MOST_ROUNDS = 50_000  # A fact that takes a round more to reach takes a step more in any plan.
_FULL_ROUNDS = 100
_FormulaMaker: TypeAlias = Callable[[list[Any]], Formula]  # It is given the values of all slots.
_BATCH = 20_000  # Steps between two looks at the limits.


class GroundEffect(NamedTuple):
    condition: Formula
    erases: Sequence[int]
    makes: Sequence[int]


class GroundAction(NamedTuple):
    action: Action
    arguments: tuple[Term, ...]
    needs: Formula
    effects: list[GroundEffect]
    cost: float


class GroundTask(NamedTuple):
    start: frozenset[int]
    goal: Formula
    actions: list[GroundAction]
    facts: list[Parts]  # By number.
    axioms: dict[int, Axiom]  # By the number of the derived fact.


class _DeltaSearch(NamedTuple):
    where: str
    read: tuple[Term, ...] | None  # The attributes whose new facts concern it. None if any may.
    run: Callable[[], Iterator[Any]]


class Grounder:
    """All the conditions that it is given must be ones that the Relaxer can relax."""

    def __init__(self, store: Store, relaxer: Relaxer, on_progress: Callable[[int], object]) -> None:
        self.reads = Reads()  # Those of the user's functions.
        self._watched = store
        self._store = unwatched_branch(store)
        self._reached = unwatched_branch(store)  # It gains every fact that some step could make.
        self._meter = Meter(on_progress)
        self._relaxer = relaxer
        self._on_progress = on_progress
        self._numbers: dict[Parts, int] = {}  # Of the facts.
        self._derived: dict[tuple[RelaxedCall, tuple[Any, ...]], int] = {}  # The numbers of rules' answers.
        self._undefined: list[tuple[RelaxedCall, tuple[Any, ...]]] = []  # Those that have no axiom yet.
        self._wild: dict[EffectPlan, bool] = {}  # Whether it erases with ANY.
        self._steps = 0
        self._where = ""

    def task(self, schemas: list[Schema], goal: GoalPlan) -> GroundTask:
        with watched(self._watched, self.reads):
            schemas = list(map(self._prepared_schema, schemas))
            self._reach(schemas)
            actions = [each for schema in schemas for each in self._ground_actions(schema)]
            self._turn_to("The goal")
            values = self._prepared(goal.values)
            formula = self._grounder(goal.plan, goal.variables, values)(values)
            axioms = simplified(self._axioms(), formula)
        holds = tables_of(self._store).holds
        start = frozenset(number for parts, number in self._numbers.items() if holds(*parts))
        return GroundTask(start, formula, actions, list(self._numbers), axioms)

    def _prepared_schema(self, schema: Schema) -> Schema:
        self._turn_to(f"The action {schema.action.name}")
        return schema._replace(values=self._prepared(schema.values))

    def _prepared(self, values: list[Any]) -> list[Any]:
        """The last slot of every search holds the meter."""
        return [*self._relaxer.relaxed_values(values), self._meter]

    def _turn_to(self, where: str) -> None:
        """Errors, and the reads of functions, are put down to this action, rule or goal from here on."""
        self._where = self._meter.where = self.reads.reader = where
        self._meter.reset()

    # What can be reached

    def _relaxed_needs(self, schema: Schema, effect: EffectPlan) -> Node:
        return self._relaxer.relaxed(And((schema.needs, effect.condition)), schema.values)

    def _compiled(self, plan: Node, schema: Schema, effect: EffectPlan, result: Value) -> Compiled:
        free = schema.parameters.union(effect.private)
        if effect.private:  # The checker and the optimiser know of further variables only through an Exists.
            plan = Exists(effect.private, plan)
        plan = checked(plan, schema.parameters, ())
        plan = optimized(plan, len(schema.parameters), tables_of(self._reached), schema.values)
        inner = elements_of(plan)[0].inner if effect.private else plan  # type: ignore[attr-defined]
        inner = metered(inner, free, len(schema.values) - 1, in_quantifier=bool(effect.private))
        return compiled_for(inner, free, result)

    def _search(self, schema: Schema, effect: EffectPlan, result: Value) -> Iterator[Any]:
        """Each way in which the effect could come about, given the facts reached so far."""
        search = self._compiled(self._relaxed_needs(schema, effect), schema, effect, result)
        return search(self._reached, schema.values)

    def _reach(self, schemas: list[Schema]) -> None:
        """Take every step, without its erasing, until no new fact comes.

        Most tasks need a few rounds, and for those it is quickest to search in full each time. But a counter
        needs a round for each number, and each would find all the earlier steps again.
        """
        tables = tables_of(self._reached)
        effects = [(schema, effect) for schema in schemas for effect in schema.effects if effect.makes]
        last_seen: list[object] = [None] * len(effects)  # The state of what each had read.
        for _ in range(_FULL_ROUNDS):
            fresh: list[Parts] = []
            for at, (schema, effect) in enumerate(effects):
                read = footprint_of(And((schema.needs, effect.condition)), schema.values).attributes
                state = tables.version if read is None else list(map(tables.state_of, read))
                if state == last_seen[at]:
                    continue
                last_seen[at] = state
                self._turn_to(f"The action {schema.action.name}")
                fresh += self._gain(self._search(schema, effect, rows_of(effect.makes)))
            if not fresh:
                return
        self._reach_from(fresh, effects)

    def _reach_from(self, fresh: list[Parts], effects: list[tuple[Schema, EffectPlan]]) -> None:
        """The further rounds take only the steps that need a fact which the last round made."""
        news = list(fresh)  # The searches hold this very list.
        searches = [each for schema, effect in effects for each in self._delta_searches(schema, effect, news)]
        for _ in range(_FULL_ROUNDS, MOST_ROUNDS):
            attributes = {parts[0] for parts in news}
            fresh = []
            for where, read, search in searches:
                if read is None or not attributes.isdisjoint(read):
                    self._turn_to(where)
                    made = self._gain(search())
                    if made:
                        fresh += made
                        last_maker = where
            if not fresh:
                return
            news[:] = fresh
        raise TooLarge(
            f"{last_maker} still makes new facts after {MOST_ROUNDS:,} steps in a row, such as "
            f"{brief(trusted_triple(news[-1]))}. Bound any number that it counts, as in needs=… & (n < 100)."
        )

    def _delta_searches(
        self, schema: Schema, effect: EffectPlan, news: list[Parts]
    ) -> Iterator[_DeltaSearch]:
        slot = len(schema.values)
        schema = schema._replace(values=[*schema.values, news, self._meter])
        changes = partial(self._relaxer.changes, values=schema.values)
        for part, plan in delta_plans(self._relaxed_needs(schema, effect), slot, changes):
            search = self._compiled(plan, schema, effect, rows_of(effect.makes))
            read = footprint_of(part, schema.values).attributes
            yield _DeltaSearch(
                f"The action {schema.action.name}", read, partial(search, self._reached, schema.values)
            )

    def _gain(self, rows: Iterator[Any]) -> tuple[Parts, ...]:
        """Each row has the facts that a step makes. Adds those that are new, and returns them."""
        tables = tables_of(self._reached)
        made = dict.fromkeys(parts for row in self._limited(rows, tables.size) for parts in row)
        fresh = tuple(parts for parts in made if not tables.holds(*parts))
        apply_change(self._reached, ChangeSet(made=checked_term(fresh)))
        return fresh

    def _limited(self, rows: Iterator[Any], before: int) -> list[Any]:
        found: list[Any] = []
        while batch := list(islice(rows, _BATCH)):
            found += batch
            self._on_progress(0)
            if max(len(found), before - len(self._store)) > MOST_STEPS:
                raise TooLarge(
                    f"{self._where} leads to more than {MOST_STEPS:,} different steps or facts. Give it "
                    "fewer variables, or conditions that narrow them, and bound any number that it counts up."
                )
        return found

    # Steps and formulas

    def _facts(self, rows: Iterable[Parts]) -> list[int]:
        numbers = self._numbers
        return [numbers.setdefault(parts, len(numbers)) for parts in rows]

    def _erased(self, rows: Sequence[Parts], effect: EffectPlan) -> list[int]:
        if effect not in self._wild:
            self._wild[effect] = any(None in walk(each) for each in effect.erases)
        if self._wild[effect]:
            rows = [found for parts in rows for found in tables_of(self._reached).matching(*parts)]
        return self._facts(rows)

    def _sorted_needs(self, schema: Schema) -> tuple[list[TripleOf], list[TripleOf], list[_FormulaMaker]]:
        """Of those that steps can change: the plain triples, the negated ones, and all others.

        The first two kinds come out of the search for steps itself, which is much quicker.
        """
        present = []
        absent = []
        others = []
        for need in elements_of(schema.needs):
            if not self._relaxer.changes(need, schema.values):
                continue
            match need:
                case TripleOf() if None not in walk(need):
                    present.append(need)
                case Not(And((TripleOf() as triple,))) if None not in walk(need):
                    absent.append(triple)
                case _:
                    others.append(self._grounder(need, frozenset(), schema.values))
        return present, absent, others

    def _ground_actions(self, schema: Schema) -> Iterator[GroundAction]:
        self._turn_to(f"The action {schema.action.name}")
        values = schema.values
        arity = len(schema.parameters)
        present, absent, others = self._sorted_needs(schema)
        first, *conditional = schema.effects
        effects = [self._effect_grounder(effect, values) for effect in conditional]
        columns = map(rows_of, (present, absent, first.erases, first.makes))
        result = TupleOf((TupleOf(tuple(range(arity))), schema.cost, *columns))
        facts = self._facts
        rows = self._limited(self._search(schema, first, result), 0)
        self._steps += len(rows)
        if self._steps > MOST_STEPS:
            raise TooLarge(f"The actions have more than {MOST_STEPS:,} different steps in all.")
        by_arguments = {row[0]: row for row in rows}
        for arguments, cost, wanted, unwanted, erases, makes in by_arguments.values():
            if type(cost) is not int or cost < 0:
                check_cost(cost, schema.action)
            needs = Formula(frozenset(facts(wanted)), frozenset(facts(unwanted)))
            ground = [GroundEffect(TRUE, self._erased(erases, first), facts(makes))]
            if others or effects or unwanted:
                self._meter.reset()
                bound = [*arguments, *values[arity:]]
                needs = all_of([needs, *[each(bound) for each in others]])
                if needs == FALSE:
                    continue
                ground += [effect for each in effects for effect in each(bound)]
            yield GroundAction(schema.action, arguments, needs, ground, cost)

    def _bindings(self, node: Node, slots: Slots, free: Slots, values: list[Any]) -> Any:
        """A function that copies values with the slots bound, in each way that may come true."""
        order = tuple(sorted(slots))
        plan = checked(self._relaxer.relaxed(node, values), free, slots)
        search = compiled_for(metered(plan, free, len(values) - 1, in_quantifier=True), free, TupleOf(order))

        def bindings(given: list[Any]) -> Iterator[list[Any]]:
            rows: Iterable[Any] = search(self._reached, given)
            if order:
                rows = self._meter.kept(rows)
            for row in dict.fromkeys(rows):
                bound = given.copy()
                for slot, value in zip(order, row, strict=True):
                    bound[slot] = value
                yield bound

        return bindings

    def _effect_grounder(self, effect: EffectPlan, values: list[Any]) -> Any:
        private = frozenset(effect.private)
        bindings = self._bindings(effect.condition, private, private, values)
        condition = self._grounder(effect.condition, frozenset(), values)
        rows = compiled_for(And(()), frozenset(), TupleOf((rows_of(effect.erases), rows_of(effect.makes))))

        def ground(given: list[Any]) -> Iterator[GroundEffect]:
            for bound in bindings(given):
                formula = condition(bound)
                if formula != FALSE:
                    erases, makes = next(rows(self._reached, bound))
                    yield GroundEffect(formula, self._erased(erases, effect), self._facts(makes))

        return ground

    def _grounder(self, node: Node, free: Slots, values: list[Any]) -> _FormulaMaker:
        """A function from values to the formula for whether the node has a match."""
        if not self._relaxer.changes(node, values):
            plan = metered(node, free, len(values) - 1, in_quantifier=True)
            search = compiled_for(plan, free, TupleOf(()))
            return lambda given: FALSE if next(search(self._store, given), None) is None else TRUE
        slots = bound_after(node) & free
        if slots:
            bindings = self._bindings(node, slots, free, values)
            rest = self._grounder(node, free - slots, values)
            return lambda given: any_of(map(rest, bindings(given)))
        match node:
            case TripleOf(parts):
                pattern = compiled_for(And(()), frozenset(), TupleOf(parts))
                return lambda given: self._any_fact_matching(next(pattern(self._store, given)))
            case Tabled(source, arguments):
                pattern = compiled_for(And(()), frozenset(), TupleOf(arguments))
                return lambda given: self._any_answer(values[source], next(pattern(self._store, given)))
            case Exists(private, inner):
                return self._grounder(inner, free.union(private), values)
            case Not(inner):
                positive = self._grounder(inner, free, values)
                return lambda given: negation(positive(given))
        children = [self._grounder(each, free, values) for each in node.children() if isinstance(each, Node)]
        combine = all_of if isinstance(node, And) else any_of
        return lambda given: combine(each(given) for each in children)

    def _any_fact_matching(self, pattern: Parts) -> Formula:
        facts = self._facts(tables_of(self._reached).matching(*pattern))
        return any_of(Formula(frozenset([fact])) for fact in facts)

    # Rules

    def _any_answer(self, call: RelaxedCall, pattern: tuple[Any, ...]) -> Formula:
        """The formula for whether the rule has an answer that fits the pattern, which may hold ANY."""
        arguments = list(pattern)
        gaps = [at for at, argument in enumerate(pattern) if argument is ANY]
        for at in gaps:
            arguments[at] = Var("any")
        facts = []
        for row in call.answers(self._reached, tuple(arguments)):
            for at, value in zip(gaps, row, strict=True):
                arguments[at] = value
            facts.append(self._derived_fact(call, tuple(arguments)))
        return any_of(Formula(frozenset([fact])) for fact in facts)

    def _derived_fact(self, call: RelaxedCall, arguments: tuple[Any, ...]) -> int:
        answer = (call, arguments)
        if answer not in self._derived:
            if len(self._derived) >= MOST_STEPS:
                raise TooLarge(
                    f"The rule {call.name} leads to more than {MOST_STEPS:,} different answers that steps "
                    "can change. Give it fewer variables, or conditions that narrow them."
                )
            self._derived[answer] = -1 - len(self._derived)
            self._undefined.append(answer)
        return self._derived[answer]

    def _axioms(self) -> dict[int, Axiom]:
        """For the derived facts so far, and for those that their own formulas bring in."""
        bodies: dict[RelaxedCall, tuple[_FormulaMaker, list[Any]]] = {}
        axioms = {}
        while self._undefined:
            call, arguments = self._undefined.pop()
            self._turn_to(f"The rule {call.name}")
            self._on_progress(0)
            if call not in bodies:
                bodies[call] = self._body_grounder(call)
            formula_for, values = bodies[call]
            formula = formula_for([*arguments, *values[len(arguments) :]])
            axioms[self._derived[call, arguments]] = Axiom(formula, call.stratum)
        return axioms

    def _body_grounder(self, call: RelaxedCall) -> tuple[_FormulaMaker, list[Any]]:
        """With the values of the body's slots."""
        values = self._prepared(call.body_values)
        try:
            plan = checked(call.body, frozenset(), ())
        except Unbound as unbound:
            raise SearchError(f"In the rule {call.name}: {unbound.named(values)}") from None
        return self._grounder(plan, frozenset(), values), values
