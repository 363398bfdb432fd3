"""Ways to strike the library with Ctrl-C or a full stack."""

import gc
import inspect
import sys
from collections import Counter
from contextlib import contextmanager, suppress
from contextvars import copy_context

from processes.kernel.tracebacks import is_runtime
from sail_leap import Scheduler, Store, join


class CtrlC:
    """Raises KeyboardInterrupt at the nth moment spent in the library.

    Python looks for signals when it enters a function, when a built-in returns, and when a loop turns round.
    """

    def __init__(self, nth):
        self.nth, self.moments, self.struck = nth, [], None

    def __enter__(self):
        self._former = sys.gettrace(), sys.getprofile()
        gc.disable()  # An earlier trial's garbage may have a __del__, and Python loses a Ctrl-C in that.
        sys.settrace(self._enter_frame)
        sys.setprofile(self._profile)
        return self

    def __exit__(self, *exception):
        sys.setprofile(self._former[1])
        sys.settrace(self._former[0])
        gc.enable()

    def _enter_frame(self, frame, event, argument):
        latest = -1

        def look_for_a_loop(frame, event, argument):
            nonlocal latest
            if event == "line":
                turned, latest = frame.f_lasti <= latest, frame.f_lasti
                if turned:
                    self._moment(frame, event)
            return look_for_a_loop

        return look_for_a_loop

    def _profile(self, frame, event, argument):
        if event == "c_return" or (event == "call" and not frame.f_code.co_flags & inspect.CO_GENERATOR):
            self._moment(frame, event)

    def _moment(self, frame, event):
        code = frame.f_code
        if self.struck or not (is_runtime(code.co_filename) or "sortedcontainers" in code.co_filename):
            return
        if event == "call" and code.co_name in ("__del__", "__exit__"):
            return  # No Python code can guard the start of these.
        self.moments.append((code, frame.f_lasti, frame.f_back and frame.f_back.f_code))
        if len(self.moments) > self.nth:
            self.struck = f"{code.co_filename}:{frame.f_lineno}, {event}"
            raise KeyboardInterrupt


def at_every_moment(trial, scale):
    """Calls trial(accident). Of the moments at one place in the code, it takes the first `scale`."""

    def attempt(nth):
        accident = CtrlC(nth)

        def in_a_fresh_world():
            with Store(), Scheduler():
                trial(accident)

        try:
            copy_context().run(in_a_fresh_world)
        except BaseException as error:
            error.add_note(f"After Ctrl-C at {accident.struck}")
            raise
        return accident

    attempt(sys.maxsize)  # Fills the caches.
    seen, struck = Counter(), 0
    for nth, place in enumerate(attempt(sys.maxsize).moments):
        seen[place] += 1
        if seen[place] <= scale:
            struck += bool(attempt(nth).struck)
    assert struck > 10


@contextmanager
def surviving(accident):
    """The Ctrl-C must come out of the block."""
    try:
        with accident:
            yield
        join()  # One that struck while a dropped search was unwinding comes at the next such call.
    except KeyboardInterrupt:
        return
    assert not accident.struck


def at_every_depth(trial):
    """Calls trial(deep), where deep(fn) calls fn with ever more stack left, until that is enough."""

    def room(depth=0):
        try:
            return room(depth + 1)
        except RecursionError:
            return depth

    def descend(depth, function):
        return descend(depth - 1, function) if depth else function()

    def deep(function):
        with suppress(RecursionError):
            descend(room() - spare, function)
            enough.append(spare)

    def in_a_fresh_world():
        with Store(), Scheduler():
            trial(deep)

    enough = []
    for spare in range(100):  # noqa: B007
        copy_context().run(in_a_fresh_world)
        if enough:
            break
    assert enough and enough[0] > 0


def struck_by(accident):
    def strike(function):
        with surviving(accident):
            function()

    return strike
