"""Checking a plan by reading the formulas as they stand. It shares nothing with the planner."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from leap.errors import SearchError
from sail_leap._pddl.cases import ANY, Binding, Fact, Loop, TrueFacts, ground, loops_of
from sail_leap._pddl.derived_facts import DerivedFacts
from sail_leap._pddl.instance import Instance
from sail_leap._pddl.model import ActionSchema, Atom, Compound, Definition, Formula, Quantified, text_of
from sail_leap._pddl.plans import PlanStep
from sail_leap._pddl.source import guess

MOST_TRIES = 2_000_000  # For one quantifier, with those inside it, in one step or in the goal.
_BATCH = 20_000  # Bindings between two reports of progress.


class Verdict(NamedTuple):
    cost: float
    failure: str | None


class _BadStep(Exception):
    """The message goes after the step."""


def validate(
    instance: Instance, plan: Iterable[PlanStep], on_progress: Callable[[], object] = lambda: None
) -> Verdict:
    """on_progress() is called often, and may raise. A quantifier of too many cases is a SearchError."""
    world = _Simulator(instance, on_progress)
    cost = 0.0
    number = 0
    for number, step in enumerate(plan, 1):
        try:
            cost += world.take(step)
        except _BadStep as reason:
            return Verdict(cost, f"step {number}, {step}, {reason}")
    cost = int(cost) if cost.is_integer() else float(f"{cost:.12g}")  # 0.1 + 0.2 is 0.3.
    lack = world.lack_for_goal()
    if lack:
        if number:
            when = f"after the last step, number {number}"
        else:
            when = "at the start, and the plan is empty"
        return Verdict(cost, f"the goal needs {lack}, which does not hold {when}.")
    return Verdict(cost, None)


class _Simulator:
    def __init__(self, instance: Instance, on_progress: Callable[[], object]) -> None:
        self._instance = instance
        self._on_progress = on_progress
        self._facts = TrueFacts(ground(fact, {}) for fact in instance.problem.init)
        strata = {name: predicate.stratum for name, predicate in instance.derived.items()}
        self._derived = DerivedFacts(strata, self._is_supported)
        self._values = {ground(function, {}): value for function, value in instance.problem.values.items()}
        self._schemas = defaultdict[str, dict[int, ActionSchema]](dict)
        for schema in instance.domain.schemas:
            self._schemas[schema.name][len(schema.parameters)] = schema
        self._members: dict[tuple[str, ...], dict[str, int]] = {}
        self._loops: dict[int, list[Loop]] = {}  # By the id of a quantifier.
        self._parameters: Binding = {}  # Of the step or the definition at hand.
        self._outermost: Quantified | None = None
        self._tries = 0  # For that quantifier.

    def lack_for_goal(self) -> str | None:
        self._parameters = {}
        return self._lack(self._instance.problem.goal, self._parameters)

    def take(self, step: PlanStep) -> float:
        self._on_progress()
        schema, binding = self._matched(step)
        self._parameters = binding
        lack = self._lack(schema.precondition, binding)
        if lack:
            raise _BadStep(f"needs {lack}, which does not hold.")
        if self._instance.counts_costs:
            cost = sum(self._amount(each, binding) for each in schema.costs)
        else:
            cost = 1
        changes = list(self._changes(schema.effect, binding))
        for fact, is_made in sorted(changes, key=itemgetter(1)):  # Erasing comes first.
            self._facts.change(fact, is_made)
        self._derived.forget()
        return cost

    def _matched(self, step: PlanStep) -> tuple[ActionSchema, Binding]:
        if step.name not in self._schemas:
            raise _BadStep(f"is no action of the domain.{guess(step.name, self._schemas)}")
        namesakes = self._schemas[step.name]
        objects = self._instance.objects
        schema = namesakes.get(len(step.arguments))
        if schema is None:
            wanted = " or ".join(map(str, sorted(namesakes)))
            raise _BadStep(f"has the wrong number of arguments: {step.name} takes {wanted}.")
        binding: dict[str, str] = {}
        for (name, types), argument in zip(schema.parameters, step.arguments, strict=True):
            if argument not in objects:
                raise _BadStep(f"has {argument}, which is no object.{guess(argument, objects)}")
            if types and objects[argument].isdisjoint(types):
                raise _BadStep(f"needs {argument} to be of type {' or '.join(types)}, which it is not.")
            binding[name] = argument
        return schema, binding

    def _amount(self, cost: float | Atom, binding: Binding) -> float:
        if not isinstance(cost, Atom):
            return cost
        value = self._values.get(ground(cost, binding))
        if value is None:
            raise _BadStep(f"costs {text_of(cost, binding)}, which has no value in :init.")
        return value

    def _lack(self, formula: Formula, binding: Binding) -> str | None:
        """The smallest part to blame if it is false."""
        if self._holds(formula, binding):
            return None
        match formula:
            case Compound("and", parts):
                return next(filter(None, (self._lack(part, binding) for part in parts)))
            case Compound("imply", (_, then)):
                return self._lack(then, binding)
            case Quantified("forall", _, body):
                return next(filter(None, (self._lack(body, each) for each in self._cases(formula, binding))))
        return text_of(formula, binding)

    def _holds(self, formula: Formula, binding: Binding) -> bool:
        if isinstance(formula, Atom):
            if formula.predicate in self._instance.derived:
                return ground(formula, binding) in self._derived
            return ground(formula, binding) in self._facts
        if isinstance(formula, Quantified):
            cases = (self._holds(formula.body, each) for each in self._cases(formula, binding))
            if formula.quantifier == "exists":
                return any(cases)
            return all(cases)
        truths = (self._holds(part, binding) for part in formula.parts)
        match formula.connective:
            case "and":
                return all(truths)
            case "or":
                return any(truths)
            case "imply":
                return not next(truths) or next(truths)
        return not next(truths)

    def _is_supported(self, fact: Fact) -> bool:
        """Whether a definition of the derived fact holds. Its quantifiers count their cases afresh."""
        self._on_progress()
        interrupted = (self._parameters, self._outermost, self._tries)
        holds = any(self._defines(each, fact[1:]) for each in self._instance.derived[fact[0]].definitions)
        self._parameters, self._outermost, self._tries = interrupted
        return holds

    def _defines(self, definition: Definition, arguments: Sequence[str]) -> bool:
        binding: dict[str, str] = {}
        for (name, types), argument in zip(definition.parameters, arguments, strict=True):
            if argument not in self._objects_of(types):
                return False
            binding[name] = argument
        self._parameters = binding
        return self._holds(definition.body, binding)

    def _changes(self, effect: Formula, binding: Binding) -> Iterator[tuple[Fact, bool]]:
        match effect:
            case Atom():
                yield ground(effect, binding), True
            case Compound("not", (Atom() as atom,)):
                yield ground(atom, binding), False
            case Compound("when", (condition, body)):
                if self._holds(condition, binding):
                    yield from self._changes(body, binding)
            case Compound(_, parts):
                for part in parts:
                    yield from self._changes(part, binding)
            case Quantified(_, _, body):
                for each in self._cases(effect, binding, is_effect=True):
                    yield from self._changes(body, each)

    # Quantifiers. There may be billions of bindings, so only those that can make a difference are tried.

    def _cases(self, quantified: Quantified, binding: Binding, is_effect: bool = False) -> Iterator[Binding]:
        if binding is self._parameters:  # It stands in no other quantifier.
            self._outermost = quantified
            self._tries = 0
        if id(quantified) not in self._loops:
            self._loops[id(quantified)] = loops_of(quantified, is_effect)
        return self._extended(binding, self._loops[id(quantified)])

    def _extended(self, binding: Binding, loops: Sequence[Loop]) -> Iterator[Binding]:
        if not loops:
            yield binding
            return
        loop = loops[0]
        inner_loops = loops[1:]
        for value in self._values_for(loop, binding):
            self._count_try()
            longer = {**binding, loop.name: value}
            if inner_loops:
                yield from self._extended(longer, inner_loops)
            else:
                yield longer

    def _values_for(self, loop: Loop, binding: Binding) -> Iterable[str]:
        """In the order in which the objects are declared."""
        members = self._objects_of(loop.types)
        if not loop.is_used:
            return islice(members, 1)
        choices: list[Collection[str]] = []
        for needed, position in loop.needed:
            pattern = tuple([binding.get(word, word) for word in needed])
            if pattern[0] == "=":
                choices += [[word] for word in pattern[1:] if word != ANY]
            elif pattern[0] not in self._instance.derived:  # Those have no index.
                choices.append(self._facts.fillers(pattern, position))
        if not choices:
            return members
        choices.append(members)
        fitting = [value for value in min(choices, key=len) if all(value in each for each in choices)]
        return sorted(fitting, key=members.__getitem__)

    def _count_try(self) -> None:
        self._tries += 1
        if self._tries % _BATCH == 0:
            self._on_progress()
        if self._tries > MOST_TRIES:
            assert self._outermost is not None
            variables = " ".join(name for name, _ in self._outermost.variables)
            raise SearchError(
                f"({self._outermost.quantifier} ({variables}) ...) has more than {MOST_TRIES:,} cases "
                "to check, which is the limit. Give it fewer variables, or facts that narrow them."
            )

    def _objects_of(self, types: tuple[str, ...]) -> dict[str, int]:
        """Each with its place among all objects."""
        if types not in self._members:
            objects = enumerate(self._instance.objects.items())
            self._members[types] = {
                name: at for at, (name, has) in objects if not types or not has.isdisjoint(types)
            }
        return self._members[types]
