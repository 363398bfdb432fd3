"""PDDL's conditions as the language's, and its derived predicates as rules."""

import operator
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

from leap.associations import objects_of
from leap.language.conditions import Condition, as_condition
from leap.language.expressions import Var
from leap.language.items import item
from leap.language.triples import Triple
from leap.search.builtins import exists
from matching.rules.calls import RuleCall
from matching.rules.drafts import Rule
from matching.strips.built_rules import built_rule
from sail_leap._pddl.dependencies import DerivedPredicate
from sail_leap._pddl.model import OBJECT, Atom, Compound, Formula, Quantified, Typed, atoms_in

Names = Mapping[str, Any]  # For each PDDL variable, a Var or an object.
TYPE = ":type"  # No predicate begins with a colon.
_MOST_CHOICES = 2  # Of those with rule calls, in one conjunction of a definition.


def terms_of(atom: Atom, names: Names) -> tuple[Any, ...]:
    return tuple([names[word] if word in names else item(str(word)) for word in atom.arguments])


def triple_of(atom: Atom, names: Names) -> Triple:
    """A fact of any arity as a triple. The first argument is the object, and the rest are the value."""
    predicate = item(str(atom.predicate))
    match terms_of(atom, names):
        case ():
            return predicate((), True)
        case (only,):
            return predicate(only, True)
        case (first, second):
            return predicate(first, second)
        case terms:
            return predicate(terms[0], terms[1:])


class Assertion(NamedTuple):
    """That a formula is true, or that it is false."""

    formula: Formula
    truth: bool
    names: Names


class TypedVar(NamedTuple):
    var: Var
    types: Sequence[str]


def declare(typed: Sequence[Typed], names: Names) -> tuple[list[TypedVar], Names]:
    """Fresh variables, which hide those of the same names."""
    variables, fresh = declared_as(typed, [Var(name[1:]) for name, _ in typed])
    return variables, {**names, **fresh}


def declared_as(typed: Sequence[Typed], variables: Sequence[Var]) -> tuple[list[TypedVar], Names]:
    names: Names = {name: var for (name, _), var in zip(typed, variables, strict=True)}
    return [TypedVar(names[name], types) for name, types in typed], names


def _parts(compound: Compound, truth: bool, names: Names) -> tuple[bool, list[Assertion]]:
    """Whether an assertion about the compound needs all of some other assertions, or just one; and those."""
    assertions = [Assertion(part, truth, names) for part in compound.parts]
    if compound.connective in ("not", "imply"):
        assertions[0] = Assertion(compound.parts[0], not truth, names)
    if compound.connective == "not":
        return True, assertions
    # By De Morgan's laws, a false `or` needs all of its parts to be false.
    is_conjunction = compound.connective == "and"
    return is_conjunction == truth, assertions


def _flattened(assertions: Iterable[Assertion]) -> Iterator[Assertion]:
    for formula, truth, names in assertions:
        if isinstance(formula, Compound):
            needs_all, parts = _parts(formula, truth, names)
        else:
            needs_all = False
            parts = []
        if needs_all or len(parts) == 1:
            yield from _flattened(parts)
        else:
            yield Assertion(formula, truth, names)


def _all_of(parts: Sequence[Condition]) -> Condition:
    return reduce(operator.and_, parts or [as_condition(True)])


def _any_of(ways: Sequence[Condition]) -> Condition:
    if not ways:
        return as_condition(False)
    if len(ways) == 1:
        return ways[0]
    return exists([], reduce(operator.or_, ways))  # One match, however many ways hold.


def _mentions(formula: Formula, predicates: Container[str]) -> bool:
    return any(atom.predicate in predicates for atom, _ in atoms_in(formula))


def _rule(name: str, arity: int, describe: Callable[[Sequence[Var]], Condition]) -> Rule:
    return built_rule(name, [f"x{at}" for at in range(arity)], describe)


def rules_for(derived: Mapping[str, DerivedPredicate]) -> dict[str, Rule]:
    rules: dict[str, Rule] = {}
    for name, predicate in derived.items():
        arity = len(predicate.definitions[0].parameters)
        rules[name] = _rule(str(name), arity, _BodyTranslator(rules, predicate).body)
    return rules


class Translator:
    def __init__(self, rules: Mapping[str, Rule]) -> None:
        """`rules` are those of the derived predicates."""
        self._rules = rules

    def conjunction(self, assertions: Iterable[Assertion], variables: Iterable[TypedVar]) -> Condition:
        """Facts and rules bind the variables, types bind those that are left, and then come the tests."""
        facts: list[Condition] = []
        calls: list[Condition] = []
        others = []
        bound: set[int] = set()  # By id(), since == on a variable builds a condition.
        for assertion in _flattened(assertions):
            formula, truth, names = assertion
            if truth and isinstance(formula, Atom) and formula.predicate != "=":
                kind = calls if formula.predicate in self._rules else facts
                kind.append(self._atom(formula, names))
                bound.update(map(id, terms_of(formula, names)))
            else:
                others.append(assertion)
        types = [
            _any_of([item(TYPE)(var, item(str(kind))) for kind in kinds or [OBJECT]])
            for var, kinds in variables
            if kinds or id(var) not in bound
        ]
        return _all_of([*facts, *calls, *types, *self._tests(others)])

    def _atom(self, atom: Atom, names: Names) -> Condition:
        if atom.predicate in self._rules:
            return RuleCall(self._rules[atom.predicate], terms_of(atom, names))
        return triple_of(atom, names)

    def _tests(self, assertions: list[Assertion]) -> list[Condition]:
        return list(map(self._test, assertions))

    def _test(self, assertion: Assertion) -> Condition:
        formula, truth, names = assertion
        if isinstance(formula, Compound):
            return _any_of([self.conjunction([way], []) for way in _parts(formula, truth, names)[1]])
        if isinstance(formula, Quantified):
            # A forall is true if there is no counterexample.
            sought = formula.quantifier == "exists"
            variables, inner = declare(formula.variables, names)
            example = self.conjunction([Assertion(formula.body, sought, inner)], variables)
            found = exists([var for var, _ in variables], example)
            return found if truth == sought else ~found
        if formula.predicate == "=":
            left, right = terms_of(formula, names)
            return as_condition(left == right if truth else left != right)
        return ~self._atom(formula, names)


class _BodyTranslator(Translator):
    """For the definitions of one derived predicate. Some of their parts must become rules of their own."""

    def __init__(self, rules: Mapping[str, Rule], predicate: DerivedPredicate) -> None:
        super().__init__(rules)
        self._predicate = predicate
        self._part_rules: dict[object, Rule] = {}

    def body(self, parameters: Sequence[Var]) -> Condition:
        ways = []
        for _, declared, body in self._predicate.definitions:
            variables, names = declared_as(declared, parameters)
            ways.append(self.conjunction([Assertion(body, True, names)], variables))
        return _any_of(ways)

    def _tests(self, assertions: list[Assertion]) -> list[Condition]:
        """A rule has a clause for each way through its choices among calls, so their number is kept small."""
        tests = []
        choices = 0
        for assertion in assertions:
            is_choice = not isinstance(assertion.formula, Atom) and _mentions(assertion.formula, self._rules)
            choices += is_choice
            if is_choice and choices > _MOST_CHOICES:
                tests.append(self._as_call(assertion))
            else:
                tests.append(self._test(assertion))
        return tests

    def _test(self, assertion: Assertion) -> Condition:
        """A rule cannot recurse under ~, so a forall that recurses becomes a call for each object.

        A body is built afresh for each search, and so has the objects that the store has then.
        """
        formula, truth, names = assertion
        is_universal = isinstance(formula, Quantified) and truth == (formula.quantifier == "forall")
        if not is_universal or not _mentions(formula, self._predicate.cycle):
            return super()._test(assertion)
        assert isinstance(formula, Quantified)
        if not formula.variables:
            return self._as_call(Assertion(formula.body, truth, names))
        (name, kinds), *others = formula.variables
        rest: Formula = formula.body
        if others:
            rest = Quantified(formula.quantifier, tuple(others), rest)
        objects = [each for kind in kinds or [OBJECT] for each in objects_of(item(TYPE), item(str(kind)))]
        return _all_of([self._as_call(Assertion(rest, truth, {**names, name: each})) for each in objects])

    def _as_call(self, assertion: Assertion) -> Condition:
        formula, truth, names = assertion
        used = sorted({word for atom, _ in atoms_in(formula) for word in atom.arguments if word in names})

        def body(parameters: Sequence[Var]) -> Condition:
            return self.conjunction([Assertion(formula, truth, dict(zip(used, parameters, strict=True)))], [])

        key = (formula, truth, *used)
        if key not in self._part_rules:
            self._part_rules[key] = _rule(str(self._predicate.definitions[0].predicate), len(used), body)
        return RuleCall(self._part_rules[key], tuple(names[word] for word in used))
