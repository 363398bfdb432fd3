"""@preemptible."""

from __future__ import annotations

from collections.abc import Callable
from functools import update_wrapper
from types import FunctionType
from typing import Any, TypeVar, cast

from leap.errors import ProcessError
from leap.language.functions import as_function
from leap.support.wording import brief

Function = TypeVar("Function", bound=Callable[..., Any])


def preemptible(fn: Function) -> Function:
    """Decorates a function so that each of its loops calls poll() every time round. It needs the source."""
    from processes.polling_points import preemptible_code  # It needs `ast`, which is slow to load.

    function = fn if isinstance(fn, classmethod) else as_function(fn, "@preemptible")
    wrapped = getattr(function, "__wrapped__", None)
    if not isinstance(function, FunctionType) or wrapped is not None:
        raise TypeError(
            f"@preemptible needs a plain function, but got {brief(function)}. "
            "Put it directly above the def, below any other decorator."
        )
    code = preemptible_code(function)
    if code is None:
        raise ProcessError(
            f"@preemptible cannot find the source of {function.__qualname__} in "
            f"{function.__code__.co_filename}. Define it in a file, or call poll() in its loops yourself."
        )
    rebuilt = FunctionType(code, function.__globals__, None, function.__defaults__, function.__closure__)
    rebuilt.__kwdefaults__ = function.__kwdefaults__
    update_wrapper(rebuilt, function)
    del rebuilt.__wrapped__  # type: ignore[attr-defined]
    return cast(Function, rebuilt)
