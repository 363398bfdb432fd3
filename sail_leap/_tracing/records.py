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
    *("sprout", "switch", "wait", "wake", "resume", "suspend", "terminate", "priority", "end", "deadlock"),
    *(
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
    ),
)


class Record(NamedTuple):
    """Something that `process` did or underwent, at a line of the user's program."""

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
    subject = record.subject
    other = "" if record.other is None else name_of(record.other)
    match record.kind:
        case "sprout":
            if record.other is record.process:
                return "is posted from outside"
            return f"sprouts {other}"
        case "switch":
            why, priority, rivals = subject
            if rivals is None:
                chosen = "directly"
            else:
                chosen = f"picked at priority {priority}, {rivals} more ready"
            if record.other is record.process:
                return f"runs again after it {'waited' if why == 'waits' else why} ({chosen})"
            return f"runs, because {other} {why} ({chosen})"
        case "wait":
            return f"waits for {subject}"
        case "wake":
            return _waking(subject, other)
        case "resume":
            return f"resumes {other}" + ("" if subject is NIC else f" with {brief(subject)}")
        case "suspend" | "terminate":
            return f"{record.kind}s {'itself' if record.other is record.process else other}"
        case "interrupt":
            if subject.reason is None:
                reason = ""
            else:
                reason = f", because of {brief(subject.reason)}"
            return f"interrupts {'itself' if record.other is record.process else other}{reason}"
        case "priority" if record.other is record.process:
            return f"has its priority changed from {subject[0]} to {subject[1]}"
        case "priority":
            return f"changes the priority of {other} from {subject[0]} to {subject[1]}"
        case "end":
            if subject is None:
                return "ends"
            return f"ends with {brief(subject)}"
        case "deadlock":
            return f"is told of a deadlock: {subject}"
        case "cause":
            return f"causes {subject[0]} with {brief(subject[1])}"
        case "interrogate":
            if isinstance(subject[0], tuple):
                kinds = " or ".join(map(str, subject[0]))
            else:
                kinds = subject[0]
            return f"interrogates {kinds} and gets {'nothing' if subject[1] is NIC else brief(subject[1])}"
        case "make" | "erase":
            return f"{record.kind}s {brief(trusted_triple(subject))}"
        case "acquire" | "release":
            thing, amount = subject[:2]
            return f"{record.kind}s {f'{amount} of ' * (amount != 1)}{thing}"
        case "put" | "get":
            return f"{record.kind}s {subject[1]} {'into' if record.kind == 'put' else 'from'} {subject[0]}"
        case "miss":
            due, late = map(as_float, subject[1:])
            return f"misses its deadline of {due:g} on {subject[0]}, by {late:g}"
        case "succeed":
            return f"succeeds in {subject[0]}" + (
                f" with {', '.join(map(brief, subject[1]))}" * bool(subject[1])
            )
    return f"fails in {subject}: no more matches"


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
