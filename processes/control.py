"""The calls with which a program starts, stops and waits for processes."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable
from contextvars import Context
from functools import partial
from types import FunctionType, GeneratorType
from typing import Any, NoReturn, TypeVar, TypeVarTuple, cast

from leap.errors import ProcessError
from leap.language.arguments import as_seconds
from leap.language.functions import YIELDS_OR_AWAITS, as_function, refuse_generator
from leap.language.items import NIC, Item
from leap.language.terms import in_fixed_order
from leap.support.operations import (
    SEES_ORDER_OF_ENDINGS,
    TOUCHES_EVERYTHING,
    gives_to_child,
    operation,
    runs_users_code,
    shares,
    through_its_calls,
    unknown_reach,
)
from leap.support.wording import brief
from processes.kernel import endings
from processes.kernel.current import current, inherited_context
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.exceptions import Interrupt
from processes.kernel.process import (
    DEFAULT_PRIORITY,
    DEFAULT_QUANTUM,
    NO_YIELD,
    Process,
    as_priority,
    as_quantum,
    create_process,
)
from processes.kernel.queues import since
from processes.kernel.tracebacks import as_one
from processes.kernel.waits import RESUMPTION, Join

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")


def own_process(dispatcher: Dispatcher, given: object, user: str) -> Process:
    """An argument that must be a process of this scheduler, or else one that has ended."""
    if not isinstance(given, Process):
        advice = " Pass what sprout() returned." if callable(given) else ""
        raise TypeError(f"{user} needs a process, but got {brief(given)}.{advice}")
    if given not in dispatcher.living:
        given._dispatcher.check_thread(given)
        if not given._ended:
            raise ProcessError(f"{user} got the process {given}, which belongs to another scheduler.")
    return given


def _at_most_one(user: str, **options: bool) -> None:
    chosen = [name for name, value in options.items() if value]
    if len(chosen) > 1:
        raise ValueError(f"{user} got {' and '.join(chosen)}, which contradict each other. Choose one.")


@operation(lambda fn, args: [gives_to_child(fn, *args)])
def sprout(
    fn: Callable[[*Arguments], T],
    *args: *Arguments,
    name: str | None = None,
    priority: int = DEFAULT_PRIORITY,
    quantum: int = DEFAULT_QUANTUM,
    run_me: bool = False,
    suspend_him: bool = False,
    suspend_me: bool = False,
    **_refused: NoReturn,
) -> Process[T]:
    """Start fn(*args) as a process, and return that. It runs at once, and the sprouter becomes ready.

    `fn` is a plain function or a procedure item, and not a generator. The process starts with the sprouter's
    current store. An exception that ends it is raised in whoever joins it, or else in its sprouter.

    `name` is for reports and traces, and by default the function's. `priority` is from 0, the highest, to 15.
    `quantum` is how many polling points one of its turns lasts.

    With `run_me` the sprouter goes on and the child is ready. With `suspend_him` the sprouter goes on and the
    child is suspended. With `suspend_me` the sprouter is suspended. Giving two of those is a ValueError.
    """
    # Most sprouts give no option, so each check is skipped for a default.
    if type(fn) is not FunctionType or fn.__code__.co_flags & YIELDS_OR_AWAITS:
        fn = cast(Any, _as_body(fn))
    if _refused:
        keyword = next(iter(_refused))
        raise TypeError(
            f"sprout() has no option {keyword!r}; it has name, priority, quantum, run_me, suspend_him and "
            f"suspend_me. To pass it to the function, write sprout(lambda: fn({keyword}=…))."
        )
    if priority is not DEFAULT_PRIORITY:
        priority = as_priority(priority)
    if quantum is not DEFAULT_QUANTUM:
        quantum = as_quantum(quantum)
    if suspend_him or suspend_me:
        _at_most_one("sprout()", run_me=run_me, suspend_him=suspend_him, suspend_me=suspend_me)
    if name is not None or priority is not DEFAULT_PRIORITY:
        _refuse_namesakes(fn, len(args))
    if name is None:
        name = getattr(fn, "__name__", None) or _name_of_partial(fn)
    elif not isinstance(name, str):
        raise TypeError(f"A process's name is a string, but got {brief(name)}.")

    dispatcher = current().dispatcher
    me = dispatcher.running
    child = create_process(dispatcher, str(name), priority, quantum, me, (fn, args), inherited_context())
    if suspend_him:
        dispatcher.add(child, me, is_ready=False)
    elif dispatcher.deferred is not None:
        dispatcher.add(child, me, is_ready=False)
        start = partial(_start, dispatcher, child, run_me, suspend_me)
        dispatcher.defer(start, suspend_me, cancel=partial(endings.doom, dispatcher, child, me))
    else:
        dispatcher.add(child, me)
        if suspend_me:
            dispatcher.wait(RESUMPTION, None, child)
        elif not run_me:
            dispatcher.wait(None, None, child, "sprouted it")
    return child


def _as_body(given: object) -> Callable[..., Any]:
    advice = "Write sprout(grab, hand), not sprout(grab(hand))."
    if isinstance(given, GeneratorType) and given.__name__.isidentifier():
        advice = f"Write sprout({given.__name__}, …), not sprout({given.__name__}(…)). {NO_YIELD}"
    function = as_function(given, "sprout()", advice)
    refuse_generator(function, "sprout()", NO_YIELD)
    return function


def sprout_from_outside(
    dispatcher: Dispatcher, name: str, context: Context, function: Callable[..., object], *arguments: Any
) -> Process:
    """A ready process that no other has sprouted, and so belongs to no group. It may be between two turns."""
    start = (function, arguments)
    main = dispatcher.main
    child = create_process(dispatcher, name, DEFAULT_PRIORITY, DEFAULT_QUANTUM, main, start, context)
    dispatcher.add(child, child)
    return child


def _name_of_partial(function: object) -> str:
    return getattr(getattr(function, "func", None), "__name__", "process")


def _refuse_namesakes(function: object, given: int) -> None:
    """For sprout(greet, name="Ann"), where that name was meant for the function."""
    if type(function) is not FunctionType:
        return
    code = function.__code__
    required = code.co_argcount - len(function.__defaults__ or ())
    for missing in code.co_varnames[given:required]:
        if missing in ("name", "priority"):
            raise TypeError(
                f"{missing}= is sprout()'s own option, so {code.co_name}() does not get it. "
                "Pass its arguments by position."
            )


def _start(dispatcher: Dispatcher, child: Process, run_me: bool, suspend_me: bool) -> None:
    """The rest of a sprout that was made inside an atomic procedure."""
    if child._start is not None and child._wait is RESUMPTION:
        resume(child, ready_me=not (run_me or suspend_me), run_me=run_me)


@operation(unknown_reach)
def resume(
    p: Process, value: Any = NIC, *, ready_me: bool = False, run_me: bool = False, kill_me: bool = False
) -> Any:
    """Run the suspended process `p`; its pending resume() or suspend() returns `value`.

    The caller is suspended, and returns the value it is resumed with. With `ready_me` it becomes ready; with
    `run_me` it goes on and `p` becomes ready; with `kill_me` it terminates. With the first two it returns
    NIC.

    It is a ProcessError if `p` is not suspended. One that only sleeps or waits for something is not.
    """
    dispatcher = current().dispatcher
    if type(p) is not Process or p._dispatcher is not dispatcher:
        own_process(dispatcher, p, "resume()")
    if ready_me or kill_me:
        _at_most_one("resume()", ready_me=ready_me, run_me=run_me, kill_me=kill_me)
    if dispatcher.deferred is not None:
        later = partial(resume, p, value, ready_me=ready_me, run_me=run_me, kill_me=kill_me)
        dispatcher.defer(later, stops_caller=not (run_me or ready_me))
        return NIC
    if p._wait is not RESUMPTION and not p._held:
        if p._wait is None:
            state = str(p.status)
        else:
            state = f"waiting for {p._wait.label()}, and nobody suspended it"
        raise ProcessError(f"resume() needs a suspended process, but {p} is {state}.")
    successor = p if dispatcher.release(p, value) else None
    if kill_me:
        endings.terminate_in_favour_of(dispatcher, p)
    elif ready_me:
        dispatcher.wait(None, None, successor, "resumed a process")
    elif not run_me:
        return dispatcher.wait(RESUMPTION, None, successor)
    return NIC


@operation(unknown_reach)
def suspend(p: Process | None = None) -> Any:
    """Suspend `p` until resume(). Suspending the caller, the default, returns the value it is resumed with.

    Suspending another returns NIC at once. If that one is waiting, its wait may complete, but it runs only
    after resume(). It is a ProcessError if `p` has ended.
    """
    dispatcher = current().dispatcher
    if p is None:
        p = dispatcher.running
    else:
        p = own_process(dispatcher, p, "suspend()")
    if p._ended:
        raise ProcessError(f"suspend() got the process {p}, which has terminated.")
    if dispatcher.deferred is not None:
        dispatcher.defer(partial(suspend, p), stops_caller=p is dispatcher.running)
    elif p is dispatcher.running:
        return dispatcher.wait(RESUMPTION)
    elif p._wait is not RESUMPTION:
        dispatcher.hold(p)
    return NIC


@operation(unknown_reach)
def terminate(p: Process | None = None) -> None:
    """Unwind `p`, by default the caller, and return when it has ended. Its children live on.

    Its `finally` blocks run, and it gives back what it holds. If it has ended already, nothing happens.
    """
    dispatcher = current().dispatcher
    if p is None:
        p = dispatcher.running
    else:
        p = own_process(dispatcher, p, "terminate()")
    if dispatcher.deferred is not None:
        dispatcher.defer(partial(endings.terminate, dispatcher, p), stops_caller=p is dispatcher.running)
    else:
        endings.terminate(dispatcher, p)


@operation(through_its_calls)
@runs_users_code
def join(*processes: Process | Iterable[Process], timeout: float | None = None) -> bool:
    """Wait until all the processes have ended, and return True. False if `timeout` seconds pass first.

    It also takes one iterable of processes. An exception that ended one of them is raised here, and several
    as an ExceptionGroup. Each one's `result` is what its function returned. Joining oneself is a
    ProcessError.
    """
    dispatcher = current().dispatcher
    if timeout is not None:
        timeout = as_seconds(timeout, "A timeout")
    remaining, ended = _sort_out(dispatcher, processes, "join()")
    if dispatcher.policy is not None:
        dispatcher.policy.note_join(dispatcher.running, [*remaining, *ended])
    errors = [process._exception for process in ended if process._exception is not None]
    if errors:
        raise as_one(errors)
    if remaining:
        return dispatcher.wait(Join(remaining), timeout) is not NIC
    if dispatcher.running._errors:
        dispatcher.running._raise_errors()
    return True


@operation(lambda processes: [TOUCHES_EVERYTHING, SEES_ORDER_OF_ENDINGS, shares(processes)])
@runs_users_code
def join_any(*processes: Process | Iterable[Process], timeout: float | None = None) -> Process:
    """Wait until one of the processes has ended, and return the one that ended first.

    It also takes one iterable of processes, and none at all is a ValueError. It returns NIC if `timeout`
    seconds pass first. An exception that ended the first is raised here. The others go on.
    """
    dispatcher = current().dispatcher
    if timeout is not None:
        timeout = as_seconds(timeout, "A timeout")
    remaining, ended = _sort_out(dispatcher, processes, "join_any()")
    if ended:
        winner = min(ended, key=since)
        if winner._exception is not None:
            raise winner._exception
        return winner
    if not remaining:
        raise ValueError("join_any() got no processes, so none can be the first to end.")
    first: Process = dispatcher.wait(Join(remaining, one_will_do=True), timeout)
    return first


@runs_users_code
def _sort_out(
    dispatcher: Dispatcher, processes: tuple[Any, ...], user: str
) -> tuple[dict[Process, None], list[Process]]:
    """Those that are still alive, and those that have ended."""
    given: Iterable[Any] = processes
    if len(processes) == 1:
        (only,) = processes
        if not isinstance(only, Item | str) and isinstance(only, Iterable):
            given = in_fixed_order(only)
    remaining: dict[Process, None] = {}
    ended = []
    for process in list(given):  # A generator that sprouts lets others run, so finish it before looking.
        if type(process) is not Process or process._dispatcher is not dispatcher:
            _refuse_other_waits(process, user)
            own_process(dispatcher, process, user)
        if process._ended:
            ended.append(process)
        else:
            remaining[process] = None
    if dispatcher.running in remaining:
        raise ProcessError(f"The process {dispatcher.running} cannot join itself: it would wait for ever.")
    return remaining, ended


def _refuse_other_waits(given: object, user: str) -> None:
    """For what is no process, but could be meant as something to wait for."""
    if type(given) in (int, float):
        advice = f"To wait at most that long, write timeout={given}."
    elif given is None:
        advice = "Pass what sprout() returned. In place of a sleep() among them, write timeout=seconds."
    elif type(given) is Item:
        advice = (
            "Pass what sprout() returned. For an event, write interrogate(event, wait=True, retain=True)."
        )
    else:
        return
    raise TypeError(f"{user} needs a process, but got {brief(given)}. {advice}")


@operation(unknown_reach)
def interrupt(p: Process, reason: Any = None) -> bool:
    """Have Interrupt(reason) raised in `p`, at the call where it is stopped. The caller goes on.

    Returns True, or False if `p` has ended or is being terminated. Several arrive one at each wait, in order.
    """
    dispatcher = current().dispatcher
    own_process(dispatcher, p, "interrupt()")
    if dispatcher.deferred is not None:
        dispatcher.defer(partial(interrupt, p, reason))
        return not (p._ended or p._terminations)
    return dispatcher.interrupt(p, Interrupt(reason, dispatcher.running))


def this_process() -> Process:
    """The running Process. Outside any that was sprouted, it is the scheduler's main process."""
    return current().dispatcher.running


@operation(unknown_reach)
def caller(p: Process | None = None) -> Process:
    """The process that last resumed `p`, which is by default the running one. At first that is its sprouter.

    NIC if there is none, or if it has ended and nothing else refers to it.
    """
    dispatcher = current().dispatcher
    if p is None:
        p = dispatcher.running
    else:
        p = own_process(dispatcher, p, "caller()")
    found = p._caller
    if isinstance(found, weakref.ref):
        found = found()
    return NIC if found is None else found  # type: ignore[return-value]
