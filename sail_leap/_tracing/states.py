"""Reading a process's state, place and turn off a live scheduler."""

from events.channels import Channel, Interrogation
from processes.kernel.process import Process
from processes.kernel.tracebacks import is_runtime, user_frame
from processes.kernel.waits import RESUMPTION, Wait
from sail_leap._tracing.timeline import ENDED, READY, RUNNING, SUSPENDED, WAITING, State


def state_in(wait: Wait) -> State:
    channels = (
        wait.channels if isinstance(wait, Interrogation) else [wait] if isinstance(wait, Channel) else []
    )
    events = tuple(str(channel.kind()) for channel in channels)
    return State(SUSPENDED if wait is RESUMPTION else WAITING, wait.label(), events)


def state_of(process: Process) -> State:
    if process._ended:
        return State(ENDED)
    if process._held:
        return state_in(process._wait or RESUMPTION)._replace(name=SUSPENDED)
    if process._wait is not None:
        return state_in(process._wait)
    return State(RUNNING if process is process._dispatcher.running else READY)


def parking_place(process: Process) -> tuple[str, int]:
    """The user's line at which a process will start or go on; no file if there is none."""
    code = process._start and getattr(process._start[0], "__code__", None)
    if code and not is_runtime(code.co_filename):
        return code.co_filename, code.co_firstlineno
    frame = user_frame(process._greenlet.gr_frame if process._greenlet else None)
    return (frame.f_code.co_filename, frame.f_lineno) if frame else ("", 0)
