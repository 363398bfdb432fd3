"""Conditions: what a search is made of. `Source` is the seam through which other packages add theirs."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from functools import partial, reduce
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

from leap.errors import SearchError
from leap.language import expressions, truth
from leap.language.nodes import And, Equal, Exists, Maybe, Member, Not, Or, Recipe, Solve, Taking, Test
from leap.support.operations import Effect, operation
from leap.support.wording import brief

if TYPE_CHECKING:
    from leap.language.expressions import Var
    from leap.language.terms import Term
    from leap.search.scope import Scope
    from leap.store import Store

Rows: TypeAlias = Generator[Any, None, None]
PARENTHESES = "& and | bind tighter than a comparison, so write edge(x, y) & (y > 3), with the parentheses."


class Condition:
    """Something a search can match: a triple, a comparison, or a call such as member() or a rule.

    Combine conditions with & (and), | (or) and ~ (there is no match). They run left to right. One without
    free variables has a truth value, which searches the current store: `if parent(ann, ANY):`.
    """

    __slots__ = ()

    def _lower(self, scope: Scope) -> Recipe:
        """The recipe of its plan, with its values moved into `scope`."""
        raise NotImplementedError

    def __and__(self, other: Condition | bool) -> Condition:
        return Junction(And, self, other if isinstance(other, Condition) else as_condition(other))

    def __rand__(self, other: bool) -> Condition:
        return Junction(And, as_condition(other), self)

    def __or__(self, other: Condition | bool) -> Condition:
        return Junction(Or, self, as_condition(other))

    def __ror__(self, other: bool) -> Condition:
        return Junction(Or, as_condition(other), self)

    def __invert__(self) -> Condition:
        return Negation(self)

    @operation(lambda self: self._effects_of_testing())
    def __bool__(self) -> bool:
        return truth.holds(self)

    def _effects_of_testing(self) -> list[Effect]:
        """As a rule that starts a search, which has a mark of its own."""
        return []

    def __eq__(self, other: object) -> bool:
        # `c & flag == x` would otherwise compare the condition and pass as a plain False.
        if isinstance(other, Condition):
            return self is other
        if other is None or isinstance(other, bool):
            return False
        self._refuse_comparison(other)

    def _refuse_comparison(self, other: object) -> NoReturn:
        raise SearchError(f"The condition {self!r} was compared with {brief(other)}. {PARENTHESES}")

    __lt__ = __le__ = __gt__ = __ge__ = _refuse_comparison
    __hash__ = object.__hash__


class Truth(Condition):
    """True or False, standing as a condition."""

    __slots__ = ("_value",)

    def __init__(self, value: bool) -> None:
        self._value = value

    def _lower(self, scope: Scope) -> Recipe:
        return (And if self._value else Or), ()  # All of nothing is true, and any of nothing is false.

    def __repr__(self) -> str:
        return repr(self._value)


def as_condition(given: object) -> Condition:
    if isinstance(given, Condition):
        return given
    if isinstance(given, bool):
        return Truth(given)
    if isinstance(given, expressions.Expression):
        advice = f"To test a value write where(fn, …) or compare it. {PARENTHESES}"
    elif type(given).__module__ == "numpy" and getattr(given, "shape", None) == () and given in (0, 1):
        return Truth(bool(given))
    elif type(given) is int and given in (-1, -2):
        advice = f"Python turns ~{given == -2} into {given}: write `not` for a plain True or False."
    elif isinstance(given, tuple | list):
        advice = "Join conditions with &, not with commas."
    elif given is None:
        advice = "A query must return its condition."
    elif callable(given):
        advice = "A matching procedure, a rule or an attribute needs its arguments."
    else:
        advice = PARENTHESES
    raise TypeError(f"A search needs a condition, but got {brief(given)}. {advice}")


class Junction(Condition):
    """`left & right` or `left | right`."""

    __slots__ = ("_kind", "_left", "_right")

    def __init__(self, kind: type[And | Or], left: Condition, right: Condition) -> None:
        self._kind = kind
        self._left = left
        self._right = right

    def _operands(self) -> list[Condition]:
        # A loop, since a search built at run time may join thousands.
        operands: list[Condition] = []
        pending = [self._right, self._left]
        while pending:
            part = pending.pop()
            if type(part) is Junction and part._kind == self._kind:
                pending += (part._right, part._left)
            else:
                operands.append(part)
        return operands

    def _lower(self, scope: Scope) -> Recipe:
        if type(self._left) is not Junction and type(self._right) is not Junction:
            return self._kind, (self._left._lower(scope), self._right._lower(scope))
        return self._kind, tuple([part._lower(scope) for part in self._operands()])

    def __repr__(self) -> str:
        symbol = " & " if self._kind is And else " | "
        return f"({symbol.join(map(repr, self._operands()))})"


class Negation(Condition):
    __slots__ = ("_inner",)

    def __init__(self, inner: Condition) -> None:
        self._inner = inner

    def _lower(self, scope: Scope) -> Recipe:
        return Not, self._inner._lower(scope)

    def __repr__(self) -> str:
        return f"~{self._inner!r}"


class Existential(Condition):
    __slots__ = ("_inner", "_private")

    def __init__(self, private: list[Var], inner: Condition) -> None:
        self._private = private
        self._inner = inner

    def _lower(self, scope: Scope) -> Recipe:
        with scope.privately(self._private) as slots:
            inner = self._inner._lower(scope)
        return Exists, slots, inner

    def __repr__(self) -> str:
        return f"exists(lambda {', '.join(map(repr, self._private))}: {self._inner!r})"


class Optional(Condition):
    __slots__ = ("_default", "_inner")

    def __init__(self, inner: Condition, default: object) -> None:
        self._inner = inner
        self._default = default

    def _lower(self, scope: Scope) -> Recipe:
        return Maybe, self._inner._lower(scope), scope.lower(self._default), ()

    def __repr__(self) -> str:
        return f"optional({self._inner!r})"


class Primitive(Condition):
    """A membership, an equation, a test or a take: a kind of plan node over plain operands."""

    __slots__ = ("_kind", "_operands")

    def __init__(self, kind: type[Member | Equal | Test | Taking], *operands: object) -> None:
        self._kind = kind
        self._operands = operands

    def _lower(self, scope: Scope) -> Recipe:
        return (self._kind, *map(scope.lower, self._operands))

    def __repr__(self) -> str:
        shown = [brief(operand) for operand in self._operands]
        if self._kind is Taking:
            return f"take({shown[0]}({shown[1]}, {shown[2]}))"
        if self._kind is Equal:
            return f"({shown[0]} == {shown[1]})"
        if self._kind is Test:
            return shown[0]
        return f"member({', '.join(shown)})"


class Source(Condition):
    """A condition that is solved by Python code. Subclass it, and write solve().

    `name` is for explain() and for messages. `arguments` are the terms, variables and expressions that it is
    about. Write reads() too, so that standing queries need not search it again after every change.
    """

    __slots__ = ("arguments", "name")

    def __init__(self, name: str, arguments: tuple[Any, ...]) -> None:
        self.name = name
        self.arguments = arguments

    def solve(self, store: Store, arguments: tuple[Any, ...]) -> Rows:
        """Yield a row for each match: a tuple with a value for each argument that arrived as a Var.

        `arguments` has the values of those that are bound by now, and `store` is the one being searched. The
        search closes the generator as soon as it has no more use for it.
        """
        raise NotImplementedError

    def reads(self) -> Iterable[Term] | None:
        """The attributes whose triples its matches depend on; None if they may depend on anything."""
        return None

    def _lower(self, scope: Scope) -> Recipe:
        return Solve, scope.constant(self), tuple(map(scope.lower, self.arguments))

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(map(brief, self.arguments))})"


def with_leaves_replaced(condition: Condition, replace: Callable[[Condition], Condition]) -> Condition:
    def replaced(each: Condition) -> Condition:
        if isinstance(each, Junction):
            return reduce(partial(Junction, each._kind), map(replaced, each._operands()))
        if isinstance(each, Negation):
            return Negation(replaced(each._inner))
        if isinstance(each, Optional):
            return Optional(replaced(each._inner), each._default)
        if isinstance(each, Existential):
            return Existential(each._private, replaced(each._inner))
        return replace(each)

    return replaced(condition)
