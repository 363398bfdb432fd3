"""The parameters of a decorated function, as one flat row of arguments for the search."""

from collections.abc import Callable
from typing import Any


class Parameters:
    __slots__ = ("_function", "_positional", "_signature", "function_name", "names")

    def __init__(self, function: Callable[..., Any], user: str) -> None:
        import inspect  # Slow to load, and most programs decorate nothing.

        from leap.support.signature import signature_of

        self._function = function
        self._signature = signature_of(function)
        self.function_name: str = getattr(function, "__name__", "procedure")
        kinds = [parameter.kind for parameter in self._signature.parameters.values()]
        if inspect.Parameter.VAR_POSITIONAL in kinds or inspect.Parameter.VAR_KEYWORD in kinds:
            raise TypeError(
                f"{user} needs a name for each parameter, but {self.function_name} takes * or ** arguments. "
                "Pass a tuple instead."
            )
        self.names = tuple(self._signature.parameters)
        self._positional = len(kinds) - kinds.count(inspect.Parameter.KEYWORD_ONLY)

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
        cut = self._positional
        if cut == len(arguments):
            return self._function(*arguments)
        return self._function(*arguments[:cut], **dict(zip(self.names[cut:], arguments[cut:], strict=True)))
