"""A model with what to call it, and one run of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

from events.statistics.statistic import Statistic
from events.streams import RUN, Replication
from leap.language.functions import as_function, refuse_generator
from leap.store import Store
from leap.support.wording import brief
from processes.scheduler import Scheduler

Model: TypeAlias = Callable[[], Any]


def as_model(given: object, user: str, advice: str) -> Model:
    model = as_function(given, user, advice)
    refuse_generator(model, user, "A model just calls sprout(), sleep() and the like.")
    return model


class Design(NamedTuple):
    model: Model
    source: str  # How the user's program might write the model.
    label: str | None = None  # Only for one of several.

    def run_name(self, number: int) -> str:
        if self.label is None:
            return f"run {number}"
        return f"{self.label}, run {number}"

    def run(self, seed: int, number: int) -> Any:
        """Returns its figures."""
        returned = None
        try:
            with Store(), Scheduler(name=self.run_name(number)):
                RUN.set(Replication(seed, number))
                returned = self.model()
            if isinstance(returned, Mapping) and returned:
                return {name: _figure(value, f" for {name!r}") for name, value in returned.items()}
            return _figure(returned, "")
        except Exception as error:
            error.add_note(
                f"In {self.run_name(number)} of seed {seed}. To repeat it alone: "
                f"replicate({self.source}, runs=range({number}, {number + 1}), seed={seed})"
            )
            raise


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
