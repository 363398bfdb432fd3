"""What one scheduler keeps for its model, and what all the parts of a model share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import count
from typing import NoReturn
from weakref import WeakValueDictionary

from leap.errors import ProcessError
from leap.support.operations import creates, has_effects, operation, touches_nothing, unknown_reach
from leap.support.wording import brief, printable
from processes.kernel.current import current
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.observers import Part


class Study(Part):
    """The components of one scheduler's model. Their statistics stop when it begins to close."""

    has_things_to_hold = True

    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher)
        self._components: WeakValueDictionary[int, Component] = WeakValueDictionary()
        self._serials = count()
        self._namesakes: Counter[str] = Counter()
        self.stopped_at: float | None = None if dispatcher.closing is None else dispatcher.clock.now

    def name_for(self, component: Component, name: str | None) -> str:
        if name is None:
            kind = type(component).__name__.lower()
            self._namesakes[kind] += 1
            name = f"{kind} {self._namesakes[kind]}"
        elif not isinstance(name, str):
            raise TypeError(f"A name is a string, but got {brief(name)}.")
        return name

    def enrol(self, component: Component) -> None:
        """The last step in making one, so that one that Ctrl-C leaves half made is never reset."""
        self._components[next(self._serials)] = component

    def components(self) -> list[Component]:
        return list(self._components.values())

    def now(self) -> float:
        if self.stopped_at is None:
            return self.dispatcher.clock.now
        return self.stopped_at

    def begin_closing(self) -> None:
        for component in self.components():
            component._freeze()
        self.stopped_at = self.now()


class Component:
    """A part of a model. It belongs to the scheduler in which it was made."""

    @has_effects(lambda self: [creates(self)])
    def __init__(self, name: str | None) -> None:
        self._dispatcher = current().dispatcher
        self._study = self._dispatcher.part(Study)
        self._name = self._study.name_for(self, name)

    @property
    @touches_nothing
    def name(self) -> str:
        """How tables, traces and reports call it."""
        return self._name

    @operation(unknown_reach)
    def reset(self) -> None:
        """End a warm-up: its statistics start afresh from now. A gauge keeps its value."""
        self._check_scheduler()
        if self._study.stopped_at is None:
            self._restart()

    def _restart(self) -> None:
        raise NotImplementedError

    def _freeze(self) -> None:
        """The scheduler is about to close. After this its statistics change no more."""

    def _check_scheduler(self) -> None:
        if current().dispatcher is not self._dispatcher:
            current().dispatcher.part(Study)  # Where such calls are refused, this says why.
            raise ProcessError(
                f"The {type(self).__name__} {self._name!r} belongs to another scheduler. Make it inside the "
                "model, so that each run has its own."
            )

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"A {type(self).__name__} cannot be copied or sent to another job. Send its figures.")


@operation(unknown_reach)
def reset_statistics() -> None:
    """End a warm-up: every statistic of this scheduler starts afresh from now. A gauge keeps its value."""
    for component in current().dispatcher.part(Study).components():
        component.reset()


def table(rows: Sequence[Sequence[object]]) -> str:
    """The first column is aligned to the left, and the others to the right."""
    cells = [[_cell(value) for value in row] for row in rows]
    first_width, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    lines = []
    for name, *figures in cells:
        aligned = [name.ljust(first_width), *map(str.rjust, figures, widths)]
        lines.append("  ".join(aligned).rstrip())
    return "\n".join(lines)


def _cell(value: object) -> str:
    if isinstance(value, str):
        return printable(value)
    number = float(value)  # type: ignore[arg-type]
    if 1e4 <= abs(number) < 1e12:
        return f"{number:,.0f}"
    return f"{number:.4g}"
