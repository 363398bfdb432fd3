"""One call through an executor, which no argument, result or exception can break.

Handing a function straight to an executor goes wrong in two ways. A process pool is broken for good by
anything that it cannot unpickle, such as an exception whose constructor takes two arguments. And Dask looks
into arguments and results: it rebuilds a Counter as a dict, and may answer a call with the result of an equal
one. So everything travels in a Parcel, which only our own code opens.
"""

from __future__ import annotations

import os
import pickle
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing.reduction import ForkingPickler
from typing import Any, Generic, NoReturn, TypeVar

from leap.errors import SailError

T = TypeVar("T")


class Parcel(Generic[T]):
    """A sealed one holds a pickle. Any other leaves pickling to the executor, which may be better at it."""

    def __init__(self, content: T, is_sealed: bool) -> None:
        self.is_sealed = is_sealed
        self._content: Any = bytes(ForkingPickler.dumps(content)) if is_sealed else content
        self._nonce = os.urandom(8)  # Dask tells calls apart by their pickles.

    def open(self) -> T:
        if not self.is_sealed:
            return self._content  # type: ignore[no-any-return]
        try:
            return pickle.loads(self._content)  # type: ignore[no-any-return]
        except (AttributeError, ImportError) as error:
            error.add_note(
                "This came from another job. A pool's jobs know a function or class only if they can import "
                "it, or it was defined before the pool was first used."
            )
            raise


class RemoteFunction(Generic[T]):
    """For a process pool, making one raises whatever pickling the function does."""

    def __init__(self, executor: Executor, function: Callable[..., T]) -> None:
        self._executor = executor
        self._function = Parcel(function, is_sealed=isinstance(executor, ProcessPoolExecutor))

    def submit(self, *arguments: Any) -> Future[Parcel[T]]:
        return self._executor.submit(_call, self._function, Parcel(arguments, self._function.is_sealed))


def stays_in_this_job(executor: Executor) -> bool:
    """False if it may not."""
    return isinstance(executor, ThreadPoolExecutor)


def jobs_of(executor: Executor) -> int | None:
    """How many jobs it has now, if that can be told. An Executor has no public way to ask."""
    if isinstance(executor, ProcessPoolExecutor):
        return getattr(executor, "_max_workers", None)
    dasks_client = getattr(executor, "_client", None)
    if hasattr(dasks_client, "nthreads"):
        return len(dasks_client.nthreads()) or None  # type: ignore[union-attr]
    return None


def _call(function: Parcel[Callable[..., T]], arguments: Parcel[tuple[Any, ...]]) -> Parcel[T]:
    try:
        return Parcel(function.open()(*arguments.open()), function.is_sealed)
    except Exception as error:
        if function.is_sealed and not _survives_pickling(error, error):
            _raise_by_proxy(error)
        raise


def _raise_by_proxy(error: Exception) -> NoReturn:
    proxy = _Proxy(error)
    if _survives_pickling(proxy, error):
        raise proxy from error
    stand_in = SailError(f"{type(error).__name__}: {error}")
    stand_in.__notes__ = getattr(error, "__notes__", [])
    raise stand_in from error


def _survives_pickling(sent: Exception, original: Exception) -> bool:
    try:
        arrived = pickle.loads(pickle.dumps(sent))
    except Exception:
        return False
    same_notes = getattr(arrived, "__notes__", []) == getattr(original, "__notes__", [])
    # A constructor that formats a message would be given that message, and format it again.
    same_message = _texts_in(arrived) == _texts_in(original)
    return type(arrived) is type(original) and same_notes and same_message


def _texts_in(error: Exception) -> list[str]:
    return [argument for argument in error.args if type(argument) is str]


class _Proxy(Exception):
    """It arrives as the exception that it stands for, whose constructor is not called."""

    def __reduce__(self) -> tuple[Any, ...]:
        (error,) = self.args
        return _rebuilt, (type(error), error.args, vars(error))


def _rebuilt(kind: type[Exception], arguments: tuple[Any, ...], attributes: dict[str, Any]) -> Exception:
    error = kind.__new__(kind)
    error.args = arguments
    vars(error).update(attributes)
    return error
