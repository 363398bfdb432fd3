"""The parameters of a decorated function: as one flat row for the search, and as a type checker sees them."""

from __future__ import annotations

from collections.abc import Callable
from inspect import Parameter
from typing import TYPE_CHECKING, Any, Generic, Never, ParamSpec, TypeVar, overload

from leap.support.signature import signature_of

P = ParamSpec("P")
Result = TypeVar("Result", covariant=True)


class TakesTerms(Generic[P, Result]):
    """For a type checker: what @rule, @action and @matching_procedure make of a function with parameters P.

    The function is written for variables, as in `def ancestor(x: Var, y: Var)`, but is then called with any
    terms. So P alone would refuse ancestor(ann, bob). The further overloads keep only how many there are.
    """

    if TYPE_CHECKING:

        @overload
        def __call__(self, *args: P.args, **kwargs: P.kwargs) -> Result: ...
        @overload
        def __call__(self: TakesTerms[[Never], Result], a: Any, /) -> Result: ...
        @overload
        def __call__(self: TakesTerms[[Never, Never], Result], a: Any, b: Any, /) -> Result: ...
        @overload
        def __call__(
            self: TakesTerms[[Never, Never, Never], Result], a: Any, b: Any, c: Any, /
        ) -> Result: ...
        @overload
        def __call__(
            self: TakesTerms[[Never, Never, Never, Never], Result], a: Any, b: Any, c: Any, d: Any, /
        ) -> Result: ...
        @overload
        def __call__(self, a: Any, b: Any, c: Any, d: Any, e: Any, /, *others: Any) -> Result: ...
        def __call__(self, *args: Any, **kwargs: Any) -> Any: ...


class Parameters:
    __slots__ = ("_positional", "_signature", "function", "function_name", "names")

    def __init__(self, function: Callable[..., Any], user: str) -> None:
        self.function = function
        self._signature = signature_of(function)
        self.function_name: str = getattr(function, "__name__", "procedure")
        kinds = [parameter.kind for parameter in self._signature.parameters.values()]
        if Parameter.VAR_POSITIONAL in kinds or Parameter.VAR_KEYWORD in kinds:
            raise TypeError(
                f"{user} needs a name for each parameter, but {self.function_name} takes * or ** arguments. "
                "Pass a tuple instead."
            )
        self.names = tuple(self._signature.parameters)
        self._positional = len(kinds) - kinds.count(Parameter.KEYWORD_ONLY)

    def flatten(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, ...]:
        """One argument for each parameter, in order."""
        if not kwargs and len(args) == self._positional == len(self.names):
            return args
        try:
            bound = self._signature.bind(*args, **kwargs)
        except TypeError as error:
            raise TypeError(f"{self.function_name}({', '.join(self.names)}): {error}.") from None
        bound.apply_defaults()
        return tuple(bound.arguments.values())

    def call(self, arguments: tuple[Any, ...]) -> Any:
        """Call the function with what flatten() gives."""
        cut = self._positional
        if cut == len(arguments):
            return self.function(*arguments)
        return self.function(*arguments[:cut], **dict(zip(self.names[cut:], arguments[cut:], strict=True)))
