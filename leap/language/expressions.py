"""Variables, and the expressions that Python's operators build from them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

from leap.errors import SearchError
from leap.language.bytecode import ADVICE_FOR_CONTAINER
from leap.language.conditions import Condition, Primitive, as_condition
from leap.language.functions import as_function
from leap.language.items import ANY
from leap.language.nodes import CallOf, DatumOf, Equal, Operator, Recipe, Test, Unequal
from leap.support.wording import brief

if TYPE_CHECKING:
    from leap.language.triples import Triple
    from leap.search.scope import Scope


_FOR_A_TOTAL = "Outside any search, its value is first(lambda t: t == aggregate(…)). Inside one: "


class MissingAttribute(SearchError, AttributeError):
    """Also an AttributeError, so that hasattr() on a variable works."""


def _binary(symbol: str) -> tuple[Callable[[Any, object], Expression], Callable[[Any, object], Expression]]:
    template = f"({{}} {symbol} {{}})"

    def forward(self: Expression, other: object) -> Expression:
        if isinstance(other, Condition) and symbol in ("&", "|"):
            as_condition(self)  # Raises the error about parentheses.
        return Operation(template, (self, other))

    def reflected(self: Expression, other: object) -> Expression:
        return Operation(template, (other, self))

    return forward, reflected


def _comparison(symbol: str) -> Callable[[Any, object], Condition]:
    template = f"({{}} {symbol} {{}})"
    return lambda self, other: Primitive(Test, Operation(template, (self, other)))


def _refused(what: str, advice: str) -> Callable[..., NoReturn]:
    def refuse(self: Expression, *args: object) -> NoReturn:
        raise SearchError(
            f"{self!r} has no value until the search runs, so Python cannot {what}. "
            + (_FOR_A_TOTAL if self._has_an_aggregate() else "")
            + advice.replace("X", repr(self))
        )

    return refuse


class Expression:
    """A value that the search works out each time it gets there."""

    __slots__ = ()
    __array_ufunc__ = None  # Makes NumPy numbers leave the operators to us.

    def _lower(self, scope: Scope) -> Recipe:
        raise NotImplementedError

    def _has_an_aggregate(self) -> bool:
        return False

    @property
    def datum(self) -> Expression:
        """The datum of the item that this stands for."""
        return Operation("{}.datum", (self,), DatumOf)

    @property
    def name(self) -> Expression:
        """The name of the item that this stands for."""
        return Operation("{}.name", (self,))

    def __getitem__(self, index: object) -> Expression:
        if isinstance(index, slice):
            return Operation("{}[{}:{}:{}]", (self, index.start, index.stop, index.step))
        return Operation("{}[{}]", (self, index))

    if TYPE_CHECKING:

        def __call__(self, *parts: object) -> Triple: ...  # triples.py supplies it.

    def __neg__(self) -> Expression:
        return Operation("(-{})", (self,))

    def __pos__(self) -> Expression:
        return Operation("(+{})", (self,))

    def __abs__(self) -> Expression:
        return Operation("abs({})", (self,))

    __add__, __radd__ = _binary("+")
    __sub__, __rsub__ = _binary("-")
    __mul__, __rmul__ = _binary("*")
    __matmul__, __rmatmul__ = _binary("@")
    __truediv__, __rtruediv__ = _binary("/")
    __floordiv__, __rfloordiv__ = _binary("//")
    __mod__, __rmod__ = _binary("%")
    __pow__, __rpow__ = _binary("**")
    __lshift__, __rlshift__ = _binary("<<")
    __rshift__, __rrshift__ = _binary(">>")
    __and__, __rand__ = _binary("&")
    __or__, __ror__ = _binary("|")
    __xor__, __rxor__ = _binary("^")

    def __eq__(self, other: object) -> Condition:  # type: ignore[override]
        return Primitive(Equal, self, other)

    def __ne__(self, other: object) -> Condition:  # type: ignore[override]
        if other is ANY:
            raise SearchError(f"Nothing differs from ANY. For no such triple, write ~a({self!r}, ANY).")
        return Primitive(Test, Operation("({} != {})", (self, other), Unequal))

    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")

    __bool__ = _refused(
        "take its truth value",
        "Join conditions with &, | and ~, not `and`, `or` and `not`; test a value with where(bool, X). "
        "In a matching procedure, ask unbound(X).",
    )
    __invert__ = _refused("negate it", "Write ~where(bool, X), or put a comparison in parentheses.")
    __hash__ = _refused(
        "hash it", "Write member(X, collection) for `in`, or call(table.get, X) for a look-up."
    )
    __iter__ = _refused("iterate over it", "Write member(element, X), or call(fn, X); in a pattern, seg(X).")
    __contains__ = _refused("apply `in` to it", ADVICE_FOR_CONTAINER.format("X"))
    __len__ = _refused("take its length", "Write call(len, X).")
    __str__ = __format__ = _refused("format it", 'Write call(str, X) or call("{}".format, X).')
    __index__ = __int__ = __float__ = __round__ = _refused(
        "use it as a number", "Write call(fn, X); for an index, call(table.__getitem__, X)."
    )

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            if name.startswith("_"):
                raise AttributeError(name)
            raise MissingAttribute(
                f"{self!r} has no value until the search runs, and offers only .datum and .name. "
                + _advice_for_attribute(name, self)
            )


def _advice_for_attribute(name: str, owner: Expression) -> str:
    """Python asks for a method and for a field in the same way, so only the name can tell which is meant."""
    method = f"lambda v: v.{name}(…)"
    advice = (
        f"To test with a method, write where({method}, {owner!r}), "
        f"and for its result call({method}, {owner!r})."
    )
    if not hasattr(str, name):
        return f"{advice} For a field, write call(lambda v: v.{name}, {owner!r})."
    if isinstance(owner, Var):
        return f"{advice} For an item, such as a cell of a table, write where({method}, {owner!r}.name)."
    return advice


class Var(Expression):
    """A search variable. foreach(lambda x: …) makes its own; make these for searches built at run time.

    `name` is only for messages: two variables of one name are different. Operators on it build expressions
    and conditions, and so do `.datum` and `.name`. Using it as a value, as in `if x:`, is a SearchError.
    """

    __slots__ = ("_label",)

    def __init__(self, name: str) -> None:
        if not isinstance(name, str):
            raise TypeError(f'Var() needs a name, as in Var("x"), but got {brief(name)}.')
        self._label = name

    def _lower(self, scope: Scope) -> Recipe:
        return scope.slot_of(self)

    def __repr__(self) -> str:
        return self._label


class Wildcard(Var):
    """What a source receives for ANY: a variable whose value nobody reads."""

    __slots__ = ()


class Operation(Expression):
    """One of Python's operators. The template is always this package's own text, never a user's."""

    __slots__ = ("_kind", "_operands", "_template")

    def __init__(self, template: str, operands: tuple[object, ...], kind: type[Operator] = Operator) -> None:
        self._kind = kind
        self._template = template
        self._operands = operands

    def _lower(self, scope: Scope) -> Recipe:
        return self._kind, self._template, tuple(map(scope.lower, self._operands))

    def _has_an_aggregate(self) -> bool:
        return any(isinstance(each, Expression) and each._has_an_aggregate() for each in self._operands)

    def __repr__(self) -> str:
        return self._template.format(*map(brief, self._operands))


class Call(Expression):
    __slots__ = ("_arguments", "_function")

    def __init__(self, function: Callable[..., object], arguments: tuple[object, ...]) -> None:
        self._function = function
        self._arguments = arguments

    def _lower(self, scope: Scope) -> Recipe:
        return CallOf, scope.constant(self._function), tuple(map(scope.lower, self._arguments))

    def __repr__(self) -> str:
        name = getattr(self._function, "__name__", "fn")
        return f"call({', '.join([name, *map(brief, self._arguments)])})"


def call(fn: Callable[..., object], *args: object) -> Expression:
    """An expression: what `fn` returns for the values of `args`, each time the search gets there.

    Write `n == call(len, word)`. The variables in `args` must be bound by then, or it is a SearchError.
    """
    return Call(as_function(fn, "call()", "Write call(weight, x), not call(weight(x))."), args)


def unbound(x: object) -> bool:
    """Whether this argument of a matching procedure arrived without a value."""
    return isinstance(x, Var)
