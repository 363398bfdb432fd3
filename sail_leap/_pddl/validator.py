"""Checking a plan by reading the formulas as they stand. It shares nothing with the planner."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from sail_leap._pddl.instance import Instance
from sail_leap._pddl.model import Atom, Compound, Formula, Quantified, Schema, Typed, text_of
from sail_leap._pddl.plans import PlanStep
from sail_leap._pddl.source import guess

Binding: TypeAlias = Mapping[str, str]
Fact: TypeAlias = tuple[str, ...]


class Verdict(NamedTuple):
    cost: float
    failure: str | None


class _BadStep(Exception):
    """The message goes after the step."""


def validate(instance: Instance, plan: Iterable[PlanStep]) -> Verdict:
    world, cost, number = _World(instance), 0.0, 0
    for number, step in enumerate(plan, 1):
        try:
            cost += world.take(step)
        except _BadStep as reason:
            return Verdict(cost, f"step {number}, {step}, {reason}")
    cost = int(cost) if cost.is_integer() else float(f"{cost:.12g}")  # 0.1 + 0.2 is 0.3.
    if lack := world.lack(instance.problem.goal, {}):
        when = f"after the last step, number {number}" if number else "at the start, and the plan is empty"
        return Verdict(cost, f"the goal needs {lack}, which does not hold {when}.")
    return Verdict(cost, None)


def _ground(atom: Atom, binding: Binding) -> Fact:
    return (atom.predicate, *[binding.get(each, each) for each in atom.arguments])


def _required(formula: Formula) -> list[Atom]:
    """Some facts without which it is false."""
    if isinstance(formula, Compound) and formula.connective == "and":
        return [atom for part in formula.parts for atom in _required(part)]
    return [formula] if isinstance(formula, Atom) else []


def _relevant(quantified: Quantified) -> list[Atom]:
    """Some facts without which a binding makes no difference."""
    match quantified:
        case Quantified("exists", _, body):
            return _required(body)
        case Quantified(_, _, Compound("and", (Compound("imply" | "when" | "not", (condition, *_)),))):
            return _required(condition)
    return []


class _World:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._facts = {_ground(fact, {}) for fact in instance.problem.init}
        self._values = {_ground(function, {}): value for function, value in instance.problem.values.items()}
        self._schemas = defaultdict[str, dict[int, Schema]](dict)
        for schema in instance.domain.schemas:
            self._schemas[schema.name][len(schema.parameters)] = schema
        self._members: dict[tuple[str, ...], list[str]] = {}

    def take(self, step: PlanStep) -> float:
        schema, binding = self._matched(step)
        if lack := self.lack(schema.precondition, binding):
            raise _BadStep(f"needs {lack}, which does not hold.")
        cost = sum(self._amount(each, binding) for each in schema.costs) if self._instance.counts_costs else 1
        changes = list(self._changes(schema.effect, binding))
        self._facts.difference_update(fact for fact, is_made in changes if not is_made)
        self._facts.update(fact for fact, is_made in changes if is_made)
        return cost

    def _matched(self, step: PlanStep) -> tuple[Schema, Binding]:
        if step.name not in self._schemas:
            raise _BadStep(f"is no action of the domain.{guess(step.name, self._schemas)}")
        namesakes, objects = self._schemas[step.name], self._instance.objects
        if (schema := namesakes.get(len(step.arguments))) is None:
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
        if (value := self._values.get(_ground(cost, binding))) is None:
            raise _BadStep(f"costs {text_of(cost, binding)}, which has no value in :init.")
        return value

    def lack(self, formula: Formula, binding: Binding) -> str | None:
        """The smallest part to blame if it is false."""
        if self._holds(formula, binding):
            return None
        match formula:
            case Compound("and", parts):
                return next(filter(None, (self.lack(part, binding) for part in parts)))
            case Compound("imply", (_, then)):
                return self.lack(then, binding)
            case Quantified("forall", _, body):
                return next(filter(None, (self.lack(body, each) for each in self._cases(formula, binding))))
        return text_of(formula, binding)

    def _holds(self, formula: Formula, binding: Binding) -> bool:
        if isinstance(formula, Atom):
            fact = _ground(formula, binding)
            return fact[1] == fact[2] if formula.predicate == "=" else fact in self._facts
        if isinstance(formula, Quantified):
            cases = (self._holds(formula.body, each) for each in self._cases(formula, binding))
            return any(cases) if formula.quantifier == "exists" else all(cases)
        truths = (self._holds(part, binding) for part in formula.parts)
        match formula.connective:
            case "and":
                return all(truths)
            case "or":
                return any(truths)
            case "imply":
                return not next(truths) or next(truths)
        return not next(truths)

    def _changes(self, effect: Formula, binding: Binding) -> Iterator[tuple[Fact, bool]]:
        match effect:
            case Atom():
                yield _ground(effect, binding), True
            case Compound("not", (Atom() as atom,)):
                yield _ground(atom, binding), False
            case Compound("when", (condition, body)):
                if self._holds(condition, binding):
                    yield from self._changes(body, binding)
            case Compound(_, parts):
                for part in parts:
                    yield from self._changes(part, binding)
            case Quantified(_, _, body):
                for each in self._cases(effect, binding):
                    yield from self._changes(body, each)

    def _cases(self, quantified: Quantified, binding: Binding) -> Iterator[Binding]:
        return self._extended(binding, quantified.variables, _relevant(quantified))

    def _extended(
        self, binding: Binding, variables: Sequence[Typed], needed: list[Atom]
    ) -> Iterator[Binding]:
        """A needed fact is tested as soon as it can be, since there may be billions of whole bindings."""
        if not variables:
            yield binding
            return
        (name, types), *rest = variables
        unbound = {each.name for each in rest}
        ready = [atom for atom in needed if name in atom.arguments and unbound.isdisjoint(atom.arguments)]
        for value in self._objects_of(types):
            longer = {**binding, name: value}
            if all(self._holds(atom, longer) for atom in ready):
                yield from self._extended(longer, rest, needed)

    def _objects_of(self, types: tuple[str, ...]) -> list[str]:
        if types not in self._members:
            objects = self._instance.objects.items()
            self._members[types] = [name for name, has in objects if not types or not has.isdisjoint(types)]
        return self._members[types]
