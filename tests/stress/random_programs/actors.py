"""The model's processes, what they wait for, and what is raised in them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf

from sail_leap import Interrupt, Process

RESUME, CLOCK = "a resume", "the clock"
TERMINATED, CANCELLED = "terminated", "cancelled"


class Fault(Exception):
    pass


def names_in(error):
    """A real exception as the model writes it."""
    if isinstance(error, BaseExceptionGroup):
        return set().union(*map(names_in, error.exceptions))
    if isinstance(error, Interrupt):
        return {(error.reason, error.by, error.remaining)}
    return {error.args[0] if isinstance(error, Fault) else type(error).__name__}


@dataclass(eq=False)
class Actor:
    """What is raised in one is a set of names, TERMINATED, or the group whose block it must leave."""

    parent: "Actor | None" = None
    priority: int = 7
    quantum: int = 4
    real: Process | None = None
    wait: object = None
    stopped_at: object = None  # Its latest wait, until it goes on.
    since: int = 0
    due: float = inf
    script: Iterator | None = None  # The rest of a call that may wait more than once.
    value: object = None  # What its call will return; ANY for whatever it is resumed with.
    raised: object = None  # What its call raises instead.
    leaving_by: object = None  # What its latest call raised.
    parcel: tuple | None = None  # A notice that it alone was given, and has not received.
    errors: set = field(default_factory=set)  # To be raised in it.
    cancellations: list = field(default_factory=list)  # Likewise, after the errors.
    interrupts: list = field(default_factory=list)
    remaining: float | None = None  # Of its sleep.
    failure: set = field(default_factory=set)  # To be passed on when it ends.
    successor: tuple | None = None
    member_of: tuple = ()  # Every group that must outlast it.
    owns: tuple = ()
    terminations: int = 0
    held: bool = False
    started: bool = False
    struck: bool = False  # An interrupt is raised as soon as it goes on.
    doomed: bool = False
    ended: bool = False

    def take_errors(self):
        errors, self.errors, self.struck = self.errors, set(), False
        if self.doomed:
            self.failure |= errors
            self.doomed, self.cancellations = False, []
            return TERMINATED
        return errors or (self.cancellations.pop(0) if self.cancellations else None)

    def take_interrupt(self, remaining=None):
        self.struck = False
        return {(*self.interrupts.pop(0), remaining)} if self.interrupts else None

    def add_error(self, raised):
        if raised is TERMINATED:
            self.doomed = True
        elif isinstance(raised, set):
            self.errors |= raised
        elif raised:
            self.cancellations.append(raised)


@dataclass
class Joining:
    others: set
    one_will_do: bool = False


class Unwinding(Joining):
    pass


@dataclass
class Listening:
    kinds: list
    retain: bool


@dataclass
class Resting:
    until: float
