"""Conditions: what a search is made of. `Source` is the seam through which other packages add theirs."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, TypeAlias

from leap.errors import SearchError
from leap.language import above
from leap.language.functions import as_function
from leap.support.reprs import brief

if TYPE_CHECKING:
    from leap.language.expressions import Expression, Var
    from leap.language.plans import Node
    from leap.search.results import Search
    from leap.search.scope import Scope
    from leap.store import Store

Rows: TypeAlias = Generator[Any, None, None]
PARENTHESES = "& and | bind tighter than a comparison, so write edge(x, y) & (y > 3), with the parentheses."


class Condition:
    """Something a search can match. Combine conditions with &, | and ~."""

    __slots__ = ()

    def _lower(self, scope: Scope) -> Node:
        """This condition as a plan, with its values moved into `scope`."""
        raise NotImplementedError

    def __and__(self, other: Condition | bool) -> Condition:
        return Junction("and", self, other if isinstance(other, Condition) else as_condition(other))

    def __rand__(self, other: bool) -> Condition:
        return Junction("and", as_condition(other), self)

    def __or__(self, other: Condition | bool) -> Condition:
        return Junction("or", self, as_condition(other))

    def __ror__(self, other: bool) -> Condition:
        return Junction("or", as_condition(other), self)

    def __invert__(self) -> Condition:
        return Negation(self)

    def __bool__(self) -> bool:
        return above.search.holds(self)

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

    def _lower(self, scope: Scope) -> Node:
        return ("and",) if self._value else ("or",)

    def __repr__(self) -> str:
        return repr(self._value)


def as_condition(given: object) -> Condition:
    if isinstance(given, Condition):
        return given
    if isinstance(given, bool):
        return Truth(given)
    if isinstance(given, above.expressions.Expression):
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

    def __init__(self, kind: str, left: Condition, right: Condition) -> None:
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

    def _lower(self, scope: Scope) -> Node:
        if type(self._left) is not Junction and type(self._right) is not Junction:
            return (self._kind, self._left._lower(scope), self._right._lower(scope))
        return (self._kind, *[part._lower(scope) for part in self._operands()])

    def __repr__(self) -> str:
        return "(" + (" & " if self._kind == "and" else " | ").join(map(repr, self._operands())) + ")"


class Negation(Condition):
    __slots__ = ("_inner",)

    def __init__(self, inner: Condition) -> None:
        self._inner = inner

    def _lower(self, scope: Scope) -> Node:
        return ("not", self._inner._lower(scope))

    def __repr__(self) -> str:
        return f"~{self._inner!r}"


class Exists(Condition):
    __slots__ = ("_inner", "_private")

    def __init__(self, private: list[Var], inner: Condition) -> None:
        self._private = private
        self._inner = inner

    def _lower(self, scope: Scope) -> Node:
        with scope.privately(self._private) as slots:
            inner = self._inner._lower(scope)
        return ("exists", slots, inner)

    def __repr__(self) -> str:
        return f"exists(lambda {', '.join(map(repr, self._private))}: {self._inner!r})"


class Primitive(Condition):
    """A membership, an equation or a test: a kind of plan node over plain operands."""

    __slots__ = ("_kind", "_operands")

    def __init__(self, kind: str, *operands: object) -> None:
        self._kind = kind
        self._operands = operands

    def _lower(self, scope: Scope) -> Node:
        return (self._kind, *map(scope.lower, self._operands))

    def __repr__(self) -> str:
        shown = [brief(operand) for operand in self._operands]
        if self._kind == "equal":
            return f"({shown[0]} == {shown[1]})"
        return shown[0] if self._kind == "test" else f"{self._kind}({', '.join(shown)})"


class Source(Condition):
    """A condition that is solved by Python code: it takes bindings and yields bindings."""

    __slots__ = ("arguments", "name")

    # Set by a kind of source that holds resources while a search is paused. foreach() then returns one.
    search_class: ClassVar[type[Search] | None] = None

    def __init__(self, name: str, arguments: tuple[Any, ...]) -> None:
        self.name = name
        self.arguments = arguments

    def solve(self, store: Store, arguments: tuple[Any, ...]) -> Rows:
        """Yield a row for each match, holding a value for each argument that arrived as a Var.

        The search closes the generator as soon as it has no more use for it.
        """
        raise NotImplementedError

    def _lower(self, scope: Scope) -> Node:
        scope.search_class = self.search_class or scope.search_class
        return ("source", scope.constant(self), *map(scope.lower, self.arguments))

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(map(brief, self.arguments))})"


def exists(
    query: Callable[..., Condition | bool] | Sequence[Var], condition: Condition | bool | None = None
) -> Condition:
    """A condition with private variables: exists(lambda z: condition), or exists([z], condition) with Vars.

    Gives each binding of the outer variables once.
    """
    if not isinstance(query, list | tuple):
        if condition is None:
            return Exists(*above.lambdas.open_query(query, "exists()"))
    elif condition is not None and all(map(above.expressions.unbound, query)):
        return Exists(list({id(each): each for each in query}.values()), as_condition(condition))
    raise TypeError('Write exists(lambda z: condition), or exists([z], condition) with z = Var("z").')


class _OneShot:
    """An iterator. Reading it again would find it used up, and drop matches in silence."""

    def __init__(self, iterator: Iterator[Any]) -> None:
        self._iterator = iterator
        self._is_used = False

    def __iter__(self) -> Iterator[Any]:
        if self._is_used:
            raise SearchError(
                f"member() came back to {self!r}, which can be read only once. Give it a list()."
            )
        self._is_used = True
        return self._iterator

    def __repr__(self) -> str:
        return brief(self._iterator)


def member(x: object, collection: Iterable[Any] | Expression) -> Condition:
    """Binds `x` to each element in turn, or tests it. Sets go in canonical order."""
    if not isinstance(collection, Iterable) and not hasattr(collection, "__getitem__"):
        raise TypeError(f"member(x, collection) needs a collection second, but got {brief(collection)}.")
    return Primitive("member", x, _OneShot(collection) if isinstance(collection, Iterator) else collection)


def where(fn: Callable[..., object], *args: object) -> Condition:
    """A test that passes when `fn`, called with the values of `args`, returns something true."""
    function = as_function(fn, "where()", "Write where(is_red, x), not where(is_red(x)).")
    return Primitive("test", above.expressions.Call(function, args))


def distinct(*values: object) -> Condition:
    """A test that no two of the values are equal."""
    if len(values) == 1 and isinstance(values[0], list | tuple | Generator):
        raise TypeError("distinct() takes the values one by one. Write distinct(*variables).")
    template = "distinct(" + "{}, " * len(values) + ")"
    return Primitive("test", above.expressions.Operation(template.replace(", )", ")"), values))
