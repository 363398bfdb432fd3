"""Functions that are called by pattern: PLANNER's theorems and CONNIVER's methods."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import product
from typing import Any, TypeAlias

from leap.errors import SearchError
from leap.language.expressions import Expression, Var
from leap.language.functions import as_function, refuse_generator
from leap.language.items import ANY
from leap.language.terms import ATOMS, Parts, Term, parts_of, within
from leap.language.triples import Triple
from leap.search.lambdas import open_query
from leap.support.operations import operation, unknown_reach
from leap.support.wording import brief
from matching.procedures.parameters import Parameters

Bindings: TypeAlias = dict[int, Term]  # By id() of the variable.
_OPEN = object()  # In an index key: this position of the theorem's pattern is not a plain term.
_EVERY_SUBSET = list(product([False, True], repeat=3))


def is_ground(term: Term) -> bool:
    if type(term) in ATOMS:
        return True
    return not any(part is ANY or isinstance(part, Expression) for part in within([term]))


def bind(pattern: Term, term: Term, bindings: Bindings) -> bool:
    """Give the pattern's variables their values in `term`. Variables and ANY in `term` fit anything."""
    if pattern is ANY or term is ANY or isinstance(term, Var):
        return True
    if isinstance(pattern, Var):
        return not is_ground(term) or bool(bindings.setdefault(id(pattern), term) == term)
    parts = parts_of(pattern)
    if not parts:
        return not parts_of(term) and bool(pattern == term)
    others = parts_of(term)
    same_form = isinstance(pattern, Triple) == isinstance(term, Triple) and len(parts) == len(others)
    return same_form and all(bind(part, other, bindings) for part, other in zip(parts, others, strict=True))


def filled_in(pattern: Term, bindings: Bindings) -> Term:
    """The pattern with each expression that has a value in `bindings` replaced by it."""
    if isinstance(pattern, Expression):
        return bindings.get(id(pattern), pattern)
    if isinstance(pattern, Triple):
        return Triple(*[filled_in(part, bindings) for part in pattern])
    if type(pattern) is tuple:
        return tuple([filled_in(part, bindings) for part in pattern])
    return pattern


class Theorem:
    """A function with the pattern of triples that it is about. Turn it on in a store with use().

    @consequent, @antecedent, @erasing and @if_needed each make one. Its `name` is the function's.
    """

    def __init__(self, kind: str, variables: list[Var], pattern: Triple, fn: Callable[..., Any]) -> None:
        self._kind = kind
        self._pattern = pattern
        function = as_function(fn, f"@{kind}")
        refuse_generator(function, f"@{kind}", "Write it as an ordinary function.")
        self._parameters = parameters = Parameters(function, f"@{kind}")
        self.__doc__ = function.__doc__
        self.name = parameters.function_name
        by_name = {repr(variable): variable for variable in variables}
        self._names = parameters.names[: len(variables)]
        try:
            self._defaults = parameters.flatten((), dict.fromkeys(self._names))[len(variables) :]
            if len(self._names) < len(variables):
                raise TypeError
        except TypeError:
            heading = f"def {self.name}({', '.join(by_name)})"
            if self.name == "<lambda>":
                heading = f"lambda {', '.join(by_name)}: …"
            raise TypeError(
                f"The function under @{kind} takes the pattern's variables. Write {heading}."
            ) from None
        self._variables = variables
        if by_name.keys() == set(self._names):  # Then they are matched by name, and otherwise by position.
            self._variables = [by_name[name] for name in self._names]

    def __repr__(self) -> str:
        return f"<{self._kind} {self.name}: {self._pattern!r}>"

    def _arguments_for(self, triple: Triple) -> dict[str, Any] | None:
        """What it is called with for this triple: a fresh variable where the triple does not say."""
        bindings: Bindings = {}
        if not bind(self._pattern, triple, bindings):
            return None
        return {
            name: bindings[id(variable)] if id(variable) in bindings else Var(name)
            for name, variable in zip(self._names, self._variables, strict=True)
        }

    def _call(self, arguments: dict[str, Any]) -> Any:
        return self._parameters.call((*arguments.values(), *self._defaults))

    def _conclusion(self, arguments: dict[str, Any], row: Iterable[Any]) -> Triple:
        """Its pattern, given the values that it found for its unbound arguments."""
        found = iter(row)
        values = [next(found) if isinstance(value, Var) else value for value in arguments.values()]
        bindings = dict(zip(map(id, self._variables), values, strict=True))
        conclusion: Triple = filled_in(self._pattern, bindings)
        return conclusion


def definer(kind: str, query: Callable[..., Any]) -> Callable[[Callable[..., Any]], Theorem]:
    """The decorator for `@kind(lambda x, y: pattern)`."""
    example = f"Write @{kind}(lambda x, y: a(x, y)) above the function."
    variables, pattern = open_query(query, f"{kind}()")
    if not isinstance(pattern, Triple):
        raise TypeError(f"@{kind} needs a single triple as its pattern, but got {brief(pattern)}. {example}")
    parts = list(within(pattern))
    for part in parts:
        stray = isinstance(part, Expression) and not any(part is variable for variable in variables)
        if stray or (part is ANY and kind in ("consequent", "if_needed")):
            raise SearchError(f"The pattern of @{kind} holds terms and its own variables, but got {part!r}.")
    for variable in variables:
        if not any(part is variable for part in parts):
            raise SearchError(f"The variable {variable!r} is not in the pattern {pattern!r}.")

    @operation(unknown_reach)
    def decorate(fn: Callable[..., Any]) -> Theorem:
        return Theorem(kind, variables, pattern, fn)

    return decorate


class Catalogue:
    """Theorems by pattern. Each is filed once for each set of positions that a look-up may know."""

    def __init__(self) -> None:
        self.ranks: dict[Theorem, int] = {}
        self._filed: dict[tuple[Any, ...], list[Theorem]] = {}

    def add(self, theorem: Theorem) -> None:
        if theorem not in self.ranks:
            self.ranks[theorem] = len(self.ranks)
            parts = [part if is_ground(part) else _OPEN for part in theorem._pattern]
            for known in _EVERY_SUBSET:
                key = [part if is_known else ANY for part, is_known in zip(parts, known, strict=True)]
                self._filed.setdefault((theorem._kind, *key), []).append(theorem)

    def may_concern(self, kind: str, attribute: Term) -> bool:
        return (kind, attribute, ANY, ANY) in self._filed or (kind, _OPEN, ANY, ANY) in self._filed

    def about(self, kind: str, parts: Parts) -> list[Theorem]:
        """Those that may fit, in the order they were added."""
        filed = self._filed
        if is_ground(parts[0]) and not self.may_concern(kind, parts[0]):
            return []
        choices = [(part, _OPEN) if is_ground(part) else (ANY,) for part in parts]
        found = [theorem for key in product([kind], *choices) for theorem in filed.get(key, ())]
        return sorted(found, key=self.ranks.__getitem__)


class Advice:
    """PLANNER's recommendation: theorems to try `first`, or the `only` ones to try."""

    def __init__(
        self, kind: str, first: Iterable[Theorem] | Theorem, only: Iterable[Theorem] | Theorem | None
    ):
        self._kind = kind
        self._named = dict.fromkeys(self._checked(first))
        if only is not None:
            self._named.update(dict.fromkeys(self._checked(only)))
        self._exclusive = only is not None

    def _checked(self, given: object) -> Iterator[Theorem]:
        if isinstance(given, set | frozenset):
            raise TypeError("Recommended theorems are tried in order, so give a list, not a set.")
        theorems = given if isinstance(given, Iterable) else [given]
        for theorem in theorems:
            if not isinstance(theorem, Theorem) or theorem._kind != self._kind:
                raise TypeError(
                    f"Only an @{self._kind} theorem can be recommended here, but got {brief(theorem)}."
                )
            yield theorem

    def applied_to(self, usual: list[Theorem]) -> list[Theorem]:
        if self._exclusive:
            return list(self._named)
        if not self._named:
            return usual
        return [*self._named, *[each for each in usual if each not in self._named]]


def checked_triple(triple: object, user: str, other_arguments: str = "") -> Triple:
    if not isinstance(triple, Triple):
        advice = f"Write {user[:-2]}(a(o, v){other_arguments})."
        raise TypeError(f"{user} needs one triple, but got {brief(triple)}. {advice}")
    return triple
