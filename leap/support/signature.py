"""A function's signature, without evaluating its annotations, which Python defers from 3.14 on.

They may name what exists only later, or only for a type checker.
"""

import inspect
import sys
from collections.abc import Callable
from functools import partial
from types import FunctionType, MethodType
from typing import Any


def signature_of(function: Callable[..., Any], *, follow_wrapped: bool = True) -> inspect.Signature:
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        # Even this format runs the annotations that are left, such as a class's, but it ignores their errors.
        plain = _unannotated(function, follow_wrapped)
        return inspect.signature(plain, follow_wrapped=follow_wrapped, annotation_format=Format.STRING)
    return inspect.signature(function, follow_wrapped=follow_wrapped)


def _unannotated(function: Callable[..., Any], follow_wrapped: bool) -> Callable[..., Any]:
    if isinstance(function, MethodType):
        return MethodType(_unannotated(function.__func__, follow_wrapped), function.__self__)
    if isinstance(function, type) or hasattr(function, "__signature__"):
        return function
    wrapped = getattr(function, "__wrapped__", None)
    if wrapped is not None and follow_wrapped:
        return _unannotated(wrapped, follow_wrapped)
    if isinstance(function, partial):
        return partial(_unannotated(function.func, follow_wrapped), *function.args, **function.keywords)
    if isinstance(function, FunctionType):
        copy = FunctionType(function.__code__, {}, None, function.__defaults__, function.__closure__)
        copy.__kwdefaults__ = function.__kwdefaults__
        return copy
    call = inspect.getattr_static(type(function), "__call__", None)
    if isinstance(call, FunctionType):
        return MethodType(_unannotated(call, follow_wrapped), function)
    return function
