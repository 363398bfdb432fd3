"""A domain and a problem together, with every name checked against its declaration."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from leap.support.wording import counted
from sail_leap._pddl.dependencies import DerivedPredicate, derived_predicates
from sail_leap._pddl.files import read_domain, read_problem
from sail_leap._pddl.forms import Word, refuse_commas, written
from sail_leap._pddl.model import (
    OBJECT,
    ActionSchema,
    Atom,
    Compound,
    Domain,
    Formula,
    PddlProblem,
    Quantified,
    Typed,
    known_types,
    types_of_objects,
)
from sail_leap._pddl.source import Fault, FilePath, guess

MOST_VARIABLES = 100
_TOTAL_COST = "total-cost"


class Instance(NamedTuple):
    domain: Domain
    problem: PddlProblem
    objects: dict[str, set[str]]  # Constants too, each with all its types.
    derived: dict[str, DerivedPredicate]
    counts_costs: bool  # If not, each step costs 1.
    notes: list[str]


def read_instance(domain_path: FilePath, problem_path: FilePath) -> Instance:
    domain = read_domain(domain_path)
    problem = read_problem(problem_path)
    names = _Names(domain, problem)
    with problem.source.blamed():
        names.check_objects(problem.objects)
    with domain.source.blamed():
        names.check_objects(domain.constants)
        names.check_definitions()
        names.check_schemas()
        derived = derived_predicates(domain.definitions)
    with problem.source.blamed():
        names.check_problem()
        counts_costs = minimized_by(problem) == _TOTAL_COST
    notes = [*domain.source.notes, *problem.source.notes]
    if not problem.metric and any(schema.costs for schema in domain.schemas):
        notes.append(
            f"{problem.source.path} has no (:metric minimize (total-cost)), so each step costs 1, "
            "whatever the domain says."
        )
    objects = types_of_objects(domain, problem, names.wanted_types)
    return Instance(domain, problem, objects, derived, counts_costs, notes)


def minimized_by(problem: PddlProblem) -> str:
    match problem.metric:
        case []:
            return "total-time"
        case ["minimize", str(measure) | [str(measure)]] if measure in (_TOTAL_COST, "total-time"):
            return measure
    raise Fault(
        problem.metric[0].at,
        f"the :metric {' '.join(map(written, problem.metric))} is not supported. "
        "Write (:metric minimize (total-cost)), or leave it out.",
    )


def check_name(name: Word) -> None:
    if not name.isprintable():
        raise Fault(name.at, f"the name {name} has a character that cannot be printed.")


def _variables_in(formula: Formula) -> Iterator[Typed]:
    if isinstance(formula, Quantified):
        yield from formula.variables
        yield from _variables_in(formula.body)
    elif isinstance(formula, Compound):
        for part in formula.parts:
            yield from _variables_in(part)


def _changed_by(effect: Formula) -> Iterator[Atom]:
    match effect:
        case Atom():
            yield effect
        case Compound("when", (_, body)) | Quantified(_, _, body):
            yield from _changed_by(body)
        case Compound(_, parts):
            for part in parts:
                yield from _changed_by(part)


class _Names:
    def __init__(self, domain: Domain, problem: PddlProblem) -> None:
        self._domain = domain
        self._problem = problem
        objects = (*domain.constants, *problem.objects)
        self._objects = {name for name, _ in objects}
        self._has_untyped = any(not types for _, types in objects)
        self._types = known_types(domain, problem)
        self._predicates = {"=": 2} | {name: len(each) for name, each in domain.predicates.items()}
        self._functions = {_TOTAL_COST: 0} | {name: len(each) for name, each in domain.functions.items()}
        self._derived = {definition.predicate for definition in domain.definitions}
        variables = list(_variables_in(problem.goal))
        for definition in domain.definitions:
            variables += [*definition.parameters, *_variables_in(definition.body)]
        for schema in domain.schemas:
            variables += [
                *schema.parameters,
                *_variables_in(schema.precondition),
                *_variables_in(schema.effect),
            ]
        self.wanted_types = {kind for _, types in variables for kind in types}

    def check_objects(self, objects: Iterable[Typed]) -> None:
        declared = {kind for name, types in self._domain.types for kind in (name, *types)}
        meant = {OBJECT, *declared, *self.wanted_types}
        for name, types in objects:
            refuse_commas([name, *types])
            check_name(name)
            if name[0] == "?":
                raise Fault(name.at, f"{name} is a variable. The name of an object has no question mark.")
            for kind in types:
                if declared and kind not in meant:
                    raise Fault(
                        kind.at, f"the domain has no type {kind}.{guess(kind, declared)}{self._mismatch()}"
                    )

    def check_definitions(self) -> None:
        for definition in self._domain.definitions:
            variables = self._declared(definition.parameters, ())
            self._check_formula(definition.head, variables)
            self._check_formula(definition.body, variables)

    def _refuse_derived(self, facts: Iterable[Atom], consequence: str) -> None:
        for name, _ in facts:
            if name in self._derived:
                raise Fault(name.at, f"{name} is a derived predicate, so {consequence}")

    def check_schemas(self) -> None:
        seen = set()
        for schema in self._domain.schemas:
            check_name(schema.name)
            key = (schema.name, len(schema.parameters))
            if key in seen:
                raise Fault(
                    schema.name.at,
                    f"there are two actions named {schema.name} with as many parameters, "
                    "so a plan could not say which it means. Rename one.",
                )
            seen.add(key)
            self._check_schema(schema)

    def _check_schema(self, schema: ActionSchema) -> None:
        variables = self._declared(schema.parameters, ())
        self._check_formula(schema.precondition, variables)
        self._check_formula(schema.effect, variables)
        self._refuse_derived(
            _changed_by(schema.effect), "no effect can change it. Change the facts that it follows from."
        )
        for cost in schema.costs:
            if isinstance(cost, Atom):
                self._check_function(cost, variables)
                if cost.predicate == _TOTAL_COST:
                    raise Fault(
                        cost.predicate.at,
                        "numeric fluents are not supported: a cost cannot depend on total-cost.",
                    )
            elif cost < 0:
                raise Fault(
                    schema.name.at, f"the action {schema.name} costs {cost}, but a cost is 0 or more."
                )

    def check_problem(self) -> None:
        for fact in self._problem.init:
            self._check_formula(fact, ())
        self._refuse_derived(
            self._problem.init, "it cannot be in :init. Give the facts that it follows from."
        )
        costs = {
            cost.predicate for each in self._domain.schemas for cost in each.costs if isinstance(cost, Atom)
        }
        for function, value in self._problem.values.items():
            self._check_function(function, ())
            if value < 0 and function.predicate in costs:
                raise Fault(function.predicate.at, f"{function} is {value}, but a cost is 0 or more.")
        self._check_formula(self._problem.goal, ())

    def _declared(self, variables: Collection[Typed], outer: Collection[str]) -> list[str]:
        too_many = list(variables)[MOST_VARIABLES - len(outer) :]
        if too_many:
            message = f"this makes more than {MOST_VARIABLES} variables at once, which is the limit."
            raise Fault(too_many[0].name.at, message)
        for kind in [kind for _, types in variables for kind in types if kind not in self._types]:
            advice = guess(kind, self._types)
            if advice or not self._has_untyped:
                raise Fault(kind.at, f"the type {kind} is not declared, and no object has it.{advice}")
        return [*outer, *(name for name, _ in variables)]

    def _check_formula(self, formula: Formula, variables: Collection[str]) -> None:
        if isinstance(formula, Atom):
            self._check_atom(formula, variables, "predicate", self._predicates, bool(self._domain.predicates))
        elif isinstance(formula, Quantified):
            self._check_formula(formula.body, self._declared(formula.variables, variables))
        else:
            for part in formula.parts:
                self._check_formula(part, variables)

    def _check_function(self, function: Atom, variables: Collection[str]) -> None:
        name = function.predicate
        if name in self._predicates:
            raise Fault(name.at, f"{name} is a predicate, so it cannot be a function too.")
        self._check_atom(function, variables, "function", self._functions, bool(self._domain.functions))

    def _check_atom(
        self, atom: Atom, variables: Collection[str], kind: str, arities: dict[str, int], are_declared: bool
    ) -> None:
        """Where a domain leaves out the whole section, the first use of a name declares it."""
        name, arguments = atom
        refuse_commas([name, *arguments])
        if name not in arities and (are_declared or name[0] in ":?"):
            raise Fault(name.at, f"the domain has no {kind} {name}.{guess(name, arities)}{self._mismatch()}")
        arity = arities.setdefault(name, len(arguments))
        if arity != len(arguments):
            message = f"{name} takes {counted(arity, 'argument')}, but has {len(arguments)} here."
            if "-" in arguments:
                message += " Types belong in declarations only."
            raise Fault(name.at, message)
        for word in arguments:
            if word[0] == "?" and word not in variables:
                advice = guess(word, variables) or " Make it a parameter, or put it under exists or forall."
                raise Fault(word.at, f"the variable {word} is not declared.{advice}")
            if word[0] != "?" and word not in self._objects:
                if f"?{word}" in variables:
                    advice = f" Did you mean ?{word}?"
                else:
                    advice = guess(word, self._objects)
                raise Fault(word.at, f"{word} is not among the :objects or :constants.{advice}")

    def _mismatch(self) -> str:
        wanted = self._problem.domain_name
        given = self._domain.name
        if wanted in (None, given):
            return ""
        return f" The problem is for the domain {wanted}, not {given}."
