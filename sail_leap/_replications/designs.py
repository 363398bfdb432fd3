"""A model with what to call it, and one run of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

from events.statistics.statistic import Statistic
from events.streams import RUN, Replication
from leap.language.functions import as_function, cannot_take, refuse_generator
from leap.store import Store
from leap.support.wording import brief
from processes.kernel.current import current
from processes.scheduler import Scheduler, is_left_unrun
from sail_leap._replications.unseen_facts import UnseenFacts, advice_on

Model: TypeAlias = Callable[[], Any]


def as_model(given: object, user: str, advice: str) -> Model:
    model = as_function(given, user, advice)
    refuse_generator(model, user, "A model just calls sprout(), sleep() and the like.")
    if cannot_take(model, 0):
        raise TypeError(
            f"{user} calls the model with no arguments, but it needs some. There is no `env`: sprout(), "
            "sleep() and run() use the run's own scheduler. Give it others with functools.partial(model, …)."
        )
    return model


class RunOutput(NamedTuple):
    figures: Any  # A number, or a dict of them.
    unseen: list[str]  # The outer attributes that it searched for in vain.
    is_unrun: bool  # It seems to have forgotten run().


class Design(NamedTuple):
    model: Model
    source: str  # How the user's program might write the model.
    label: str | None = None  # Only for one of several.

    def run_name(self, number: int) -> str:
        if self.label is None:
            return f"run {number}"
        return f"{self.label}, run {number}"

    def advice_on_unrun(self, number: int) -> str:
        return (
            f"In {self.run_name(number)}, the model returned at time 0 while its processes were ready or "
            "asleep, so its figures are from before they ran. Call run() or run(until=…) before `return`."
        )

    def run(self, seed: int, number: int, outer_attributes: frozenset[str]) -> RunOutput:
        store = Store()
        unseen = UnseenFacts(store, outer_attributes)
        returned = None
        try:
            with store, Scheduler(name=self.run_name(number)):
                RUN.set(Replication(seed, number))
                returned = self.model()
                is_unrun = is_left_unrun(current().dispatcher)
            return RunOutput(_figures(returned), unseen.attributes(), is_unrun)
        except Exception as error:
            if unseen.attributes():
                error.add_note(advice_on(unseen.attributes()))
            error.add_note(
                f"In {self.run_name(number)} of seed {seed}. To repeat it alone: "
                f"replicate({self.source}, runs=range({number}, {number + 1}), seed={seed})"
            )
            raise


def _figures(returned: Any) -> Any:
    if isinstance(returned, Mapping) and returned:
        return {name: _figure(value, f" for {name!r}") for name, value in returned.items()}
    return _figure(returned, "")


def _figure(value: Any, place: str) -> Any:
    if getattr(value, "shape", None) == () and type(value).__module__ == "numpy":
        value = value.item()
    if isinstance(value, Real):
        return value
    rule = "A model must return a number or a dict of numbers, but it returned"
    if isinstance(value, Statistic):
        raise TypeError(f"{rule} a {type(value).__name__}{place}. Return its .mean.")
    if value is None and not place:
        raise TypeError(f"{rule} None. End it with a `return`.")
    raise TypeError(f"{rule} {brief(value)}{place}.")
