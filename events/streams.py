"""Named streams of random numbers, which replicate() seeds for each run."""

from __future__ import annotations

from collections import Counter
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeAlias

from events.slips import warn_once
from leap.support.operations import touches_nothing
from leap.support.wording import brief
from processes.kernel.current import current
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.observers import Part

if TYPE_CHECKING:
    from random import Random

StreamName: TypeAlias = tuple[str, ...]  # The user's name, and then the scheduler's own seed if it has one.

_REPLAYED = (
    "stream({!r}) repeats the numbers that an earlier Scheduler of this run drew from it. For new numbers, "
    "call stream() before the first `with Scheduler():`. To give two designs the same numbers, replicate "
    "each with the same seed."
)


class Replication:
    """One run of replicate(). A model may make schedulers of its own in it, to look ahead, say."""

    def __init__(self, seed: int, number: int) -> None:
        self._key = (seed, number)
        self._home = current().dispatcher
        self._first_users: dict[StreamName, Dispatcher] = {}
        self._later_users: Counter[StreamName] = Counter()

    def key_for(self, name: StreamName, user: Dispatcher) -> tuple[object, ...]:
        """What seeds that scheduler's stream. The first to ask gets the run's own numbers."""
        first = self._first_users.setdefault(name, user)
        if first is user:
            return (*self._key, *name)
        if first.inbox.closed and user is not self._home:
            # Two schedulers in turn may be two designs that are meant to meet the same luck, or two trials.
            warn_once(_REPLAYED.format(name[0]), self._home)
            return (*self._key, *name)
        self._later_users[name] += 1
        return (*self._key, *name, self._later_users[name])


RUN: ContextVar[Replication | None] = ContextVar("sail_leap replication", default=None)


class Streams(Part):
    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher)
        self.by_name: dict[str, Random] = {}
        self.seed = 0

    def open(self, name: str) -> None:
        from random import Random

        full_name: StreamName = (name,)
        if self.seed:
            full_name += (f"seed {self.seed}",)
        run = RUN.get()
        key: tuple[object, ...] = (0, 0, *full_name)
        if run is not None:
            key = run.key_for(full_name, self.dispatcher)
        self.by_name[name] = Random(ascii(key))


def seed_streams(seed: int) -> None:
    """The streams that this scheduler opens from now on depend on the seed too. 0 leaves them as they are."""
    if seed:
        current().dispatcher.part(Streams).seed = seed


@touches_nothing
def stream(name: str) -> Random:
    """This run's random numbers of that name, as a random.Random: stream("arrivals").expovariate(0.5).

    Using one stream changes nothing in another, so two designs can meet the same arrivals. Outside
    replicate(), each scheduler has the streams of run 0 with seed 0. Inside the robot's solve(), they also
    follow its seed.
    """
    if not isinstance(name, str):
        raise TypeError(f'A stream\'s name is a string, as in stream("arrivals"), but got {brief(name)}.')
    streams = current().dispatcher.part(Streams)
    if name not in streams.by_name:
        streams.open(str(name))
    return streams.by_name[name]
