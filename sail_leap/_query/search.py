"""From the tree of a query to a search of the current store."""

from collections import Counter
from collections.abc import Callable, Container
from functools import cached_property, reduce
from operator import and_, or_
from typing import Any

from leap.files.common import terms_in
from leap.language.conditions import as_condition
from leap.language.literals import parts_in
from leap.language.terms import Term
from leap.store import tables_of
from leap.support.wording import brief
from sail_leap import (
    ANY,
    Condition,
    Item,
    Triple,
    Var,
    attributes_of,
    current_store,
    exists,
    foreach,
    item,
    matching_procedure,
    member,
    optional,
    rule,
    succeed,
    unbound,
    where,
)
from sail_leap._query import advice
from sail_leap._query.binding_order import is_shown, matched_by, occurrences, ordered
from sail_leap._query.names import (
    ABSENT,
    USUAL_PREFIXES,
    as_written,
    comparison,
    in_full,
    meanings,
    possible_meanings,
)
from sail_leap._query.tree import (
    AllOf,
    AnyOf,
    Anything,
    Comparison,
    Composite,
    Name,
    Negated,
    Node,
    OptionalPart,
    Path,
    QueryError,
    Variable,
)


class QuerySearch:
    """`variables` and `condition` are what foreach() takes. Each distinct answer comes once.

    In a standing query a name stands for all that it could spell, since the store may come to have any of
    that. In a store that jobs share, an attribute without triples is no error: it may be an empty queue.
    """

    def __init__(
        self, query: Node, wanted: list[str], prefixes: dict[str, str], is_standing: bool, is_shared: bool
    ) -> None:
        self._is_shared = is_shared
        self._is_standing = is_standing
        self._notes: dict[str, str] = {}  # One for each kind of doubt.
        self._attributes = attributes_of(ANY, ANY)
        self._prefixes = USUAL_PREFIXES | current_store().prefixes | prefixes
        self._uses = occurrences(query) + Counter(wanted)
        self._may_repeat = False
        scope = {name: Var(f"?{name}") for name in matched_by(query)}
        self.variables = [scope[name] for name in wanted]
        self.condition = self._condition(ordered(query, wanted), scope)
        hidden = [variable for name, variable in scope.items() if name not in wanted]
        if hidden or self._may_repeat:
            self.condition = exists(hidden, self.condition)

    def notes(self) -> list[str]:
        """What may be a slip in the query. Some of it shows only once the search has run."""
        return list(self._notes.values())

    def spelling_of(self, value: Any) -> str:
        """As a query would have it, if it is a name."""
        text = value.name if isinstance(value, Item) else value
        if not isinstance(text, str) or value is ANY:
            return brief(value)
        for prefix, iri in self._prefixes.items():
            if text.startswith(iri) and text != iri:
                return as_written(f"{prefix}:{text.removeprefix(iri)}")
        return as_written(text)

    @cached_property
    def _terms(self) -> set[Term]:
        return terms_in(tables_of(current_store()))

    def _condition(self, node: Any, scope: dict[str, Var]) -> Condition:
        if isinstance(node, AllOf | AnyOf):
            self._may_repeat |= isinstance(node, AnyOf)
            parts = [self._condition(part, scope) for part in node.parts]
            return reduce(and_ if isinstance(node, AllOf) else or_, parts)
        if isinstance(node, Negated):
            own = {name: Var(f"?{name}") for name in matched_by(node.parts[0]) if name not in scope}
            name = next(filter(is_shown, own), None)
            if name is not None and not self.variables:
                self._notes["negated"] = (
                    f"?{name} stands only under a ~, so it is not shown. To list its values, add a triple "
                    f"that binds it, such as ANY(?{name}, ANY)."
                )
            widened = scope | own
            inner = self._condition(node.parts[0], widened)
            private = [widened[name] for name in own if name in widened]
            return ~(exists(private, inner) if private else inner)
        if isinstance(node, OptionalPart):
            inner = self._condition(node.parts[0], scope)
            uses = occurrences(node)
            # A hidden variable that nothing else uses is private, so it may be bound on one side of a |.
            names = [name for name in matched_by(node) if uses[name] == self._uses[name]]
            private = [scope.pop(name) for name in names if name in scope]
            return optional(exists(private, inner) if private else inner, default=ABSENT)
        if isinstance(node, Comparison):
            operands = [self._operand(side, scope) for side in node.parts]
            return where(comparison(node.operator, self._notes), *operands)
        return self._match(node, scope)

    def _operand(self, side: Any, scope: dict[str, Var]) -> Term:
        if isinstance(side, Variable):
            return scope[side.name]
        return self.compared_as(side, scope)

    def compared_as(self, name: Name, variables: Container[str]) -> Term:
        """What a name stands for in a comparison."""
        if not name.is_quoted and name.text in variables:
            self._notes["bare"] = f"{name.text} is compared as a name. For the variable, write ?{name.text}."
        text = self._expanded(name).text
        return item(text) if parts_in(text) else text

    def _expanded(self, name: Name) -> Name:
        """A name that the file has as it stands is no abbreviation."""
        full = in_full(name, self._prefixes)
        if full is name or meanings(name, self._terms):
            return name
        return full

    def _match(self, node: Composite, scope: dict[str, Var]) -> Condition:
        choices: list[tuple[Var, list[Term]]] = []  # For the names that spell several of the store's terms.

        def term(part: Node) -> Term:
            if isinstance(part, Variable):
                return scope[part.name]
            if isinstance(part, Anything):
                return ANY
            if isinstance(part, Composite):
                return Triple(*map(term, part.parts))
            assert isinstance(part, Name)
            name = self._expanded(part)
            if part is node.parts[0]:
                found = self._attribute(name)
            else:
                found = self._term(name)
            if len(found) == 1:
                return found[0]
            variable = Var(as_written(part.text))
            choices.append((variable, found))
            return variable

        a, o, v = map(term, node.parts)
        condition = _steps(a, o, v, self.spelling_of(a)) if isinstance(node, Path) else Triple(a, o, v)
        if isinstance(node, Path) and node.may_be_empty:
            self._may_repeat = True
            no_step = _standing_no_step(o, v) if self._is_standing else same_term(o, v)
            condition = (Triple(a, ANY, ANY) & no_step) | condition
        for variable, found in choices:
            condition = exists([variable], member(variable, found) & condition)
        return condition

    def _attribute(self, name: Name) -> list[Term]:
        found = meanings(name, self._attributes)
        if self._is_standing:
            if not found and self._attributes:
                hint = advice.for_attribute(name, self._attributes)
                self._notes["attribute"] = f"no triple has the attribute {brief(name.text)} yet. {hint}"
            return possible_meanings(name)
        if found:
            return found
        hint = advice.for_attribute(name, self._attributes)
        complaint = f"no triple has the attribute {brief(name.text)}"
        if not self._is_shared:
            raise QueryError(name.at, f"{complaint}. {hint}")
        self._notes[f"attribute {name.text}"] = f"{complaint} at present. {hint}"
        return [item(name.text)]

    def _term(self, name: Name) -> list[Term]:
        if self._is_standing:
            return possible_meanings(name)
        found = meanings(name, self._terms)
        if found:
            return found
        if "unknown" not in self._notes:  # Looking for near names is slow.
            hint = advice.for_term(name, self._terms)
            self._notes["unknown"] = f"nothing in the file is named {brief(name.text)}. {hint}"
        return [item(name.text)]


@matching_procedure
def same_term(start: Any, end: Any) -> None:
    """Both are one term, which is some triple's object or value."""
    known = end if unbound(start) else start
    for (term,) in foreach([known], exists([], ANY(known, ANY) | ANY(ANY, known))):
        succeed(start=term, end=term)


def _standing_no_step(start: Term, end: Term) -> Condition:
    """The same, as a condition whose changes can be followed. If only `end` is bound, it scans the store."""
    if start is ANY or end is ANY:
        known = end if start is ANY else start
        return exists([], ANY(known, ANY) | ANY(ANY, known))
    if not isinstance(start, Var):
        start, end = end, start
    return exists([], ANY(start, ANY) | ANY(ANY, start)) & as_condition(end == start)


def _steps(a: Term, o: Term, v: Term, name: str) -> Condition:
    """One or more steps, all of the same attribute unless that is ANY."""

    if isinstance(a, Var):

        @rule
        def steps(attribute: Term, x: Term, y: Term) -> Condition:
            return Triple(attribute, x, y) | exists(
                lambda z: steps(attribute, x, z) & Triple(attribute, z, y)
            )

        return steps(a, o, v)

    def body(x: Term, y: Term) -> Condition:
        return Triple(a, x, y) | exists(lambda z: path(x, z) & Triple(a, z, y))

    body.__name__ = f"{name}+"  # As the query has it, for --explain and --why.
    path: Callable[[Term, Term], Condition] = rule(body)
    return path(o, v)
