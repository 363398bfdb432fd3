"""One entry of a trace, and how it reads."""

from collections.abc import Callable
from typing import Any, NamedTuple

from leap.language.items import NIC
from leap.language.triples import trusted_triple
from leap.support.wording import brief
from processes.kernel.exceptions import Terminated
from processes.kernel.process import Process
from sail_leap._tracing.display import as_float

KINDS = (
    "sprout",
    "switch",
    "wait",
    "wake",
    "resume",
    "suspend",
    "terminate",
    "priority",
    "end",
    "deadlock",
    "cause",
    "interrogate",
    "make",
    "erase",
    "succeed",
    "fail",
    "interrupt",
    "acquire",
    "release",
    "put",
    "get",
    "miss",
)


class Record(NamedTuple):
    """Something that `process` did or underwent, at a `line` of a `file` of the user's program.

    `step` numbers the trace's records, `time` is the scheduler's, and `kind` is a word such as "wait" or
    "make".
    """

    step: int
    time: float
    kind: str
    process: Process
    file: str
    line: int
    other: Process | None
    """The other process concerned: the child, the waker, the one that ran before."""
    subject: Any
    """The raw material of `text`. Its form is not part of the interface."""

    @property
    def text(self) -> str:
        """What happened, in words that follow the process's name."""
        return describe(self, str)

    def __repr__(self) -> str:
        return f"<step {self.step}, time {self.time}: {self.process} {self.text}>"


def describe(record: Record, name_of: Callable[[Process], str]) -> str:
    other = "" if record.other is None else name_of(record.other)
    is_about_itself = record.other is record.process
    whom = "itself" if is_about_itself else other
    match record.kind, record.subject:  # The commonest come first.
        case "sprout", _:
            return "is posted from outside" if is_about_itself else f"sprouts {other}"
        case "switch", (why, priority, rivals):
            chosen = "directly"
            if rivals is not None:
                chosen = f"picked at priority {priority}, {rivals} more ready"
            if not is_about_itself:
                return f"runs, because {other} {why} ({chosen})"
            if why == "waits":
                why = "waited"
            return f"runs again after it {why} ({chosen})"
        case "wait", label:
            return f"waits for {label}"
        case "wake", reason:
            return _waking(reason, other)
        case "end", error:
            return "ends" if error is None else f"ends with {brief(error)}"
        case "acquire" | "release", (thing, amount, *_):
            return f"{record.kind}s {thing}" if amount == 1 else f"{record.kind}s {amount} of {thing}"
        case "resume", value:
            return f"resumes {other}" if value is NIC else f"resumes {other} with {brief(value)}"
        case "suspend" | "terminate", _:
            return f"{record.kind}s {whom}"
        case "interrupt", interrupt:
            if interrupt.reason is None:
                return f"interrupts {whom}"
            return f"interrupts {whom}, because of {brief(interrupt.reason)}"
        case "priority", (old, new):
            if is_about_itself:
                return f"has its priority changed from {old} to {new}"
            return f"changes the priority of {other} from {old} to {new}"
        case "deadlock", report:
            return f"is told of a deadlock: {report}"
        case "cause", (event, notice):
            return f"causes {event} with {brief(notice)}"
        case "interrogate", (events, notice):
            if isinstance(events, tuple):
                events = " or ".join(map(str, events))
            got = "nothing" if notice is NIC else brief(notice)
            return f"interrogates {events} and gets {got}"
        case "make" | "erase", parts:
            return f"{record.kind}s {brief(trusted_triple(parts))}"
        case "put", (container, thing):
            return f"puts {thing} into {container}"
        case "get", (container, thing):
            return f"gets {thing} from {container}"
        case "miss", (processor, due, late):
            return f"misses its deadline of {as_float(due):g} on {processor}, by {as_float(late):g}"
        case "succeed", (procedure, ()):
            return f"succeeds in {procedure}"
        case "succeed", (procedure, values):
            return f"succeeds in {procedure} with {', '.join(map(brief, values))}"
    return f"fails in {record.subject}: no more matches"


def _waking(subject: Any, waker: str) -> str:
    by = f" by {waker}" if waker else ""
    if isinstance(subject, Terminated):
        return f"is woken{by}, to be unwound"
    if isinstance(subject, BaseException):
        return f"is woken{by}, to raise {type(subject).__name__}"
    label, timed_out = subject
    if timed_out:
        return f"times out waiting for {label}"
    return f"is woken{by} from waiting for {label}"
