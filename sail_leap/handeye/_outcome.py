"""How a run went."""

import os
from dataclasses import dataclass, field, replace
from typing import Any

from leap.files.atomic_write import replacing
from leap.support.wording import counted
from sail_leap import Item, SailError, Trace
from sail_leap.handeye._model.film import Film
from sail_leap.handeye._model.moves import headline
from sail_leap.handeye._model.problem import GoalQuery, Problem


@dataclass(frozen=True)
class Outcome:
    """What solve() returns. It is judged by the true scene, whatever the robot believes."""

    failure: str | None
    """Why the goal does not hold at the end; None if it does. For a search, why() gives further lines."""
    final: dict[str, str | Item]
    """Each block's true support: another block, TABLE or HAND."""
    plan: list[str]
    """The actions carried out, such as "(stack a b)".

    One hand could repeat them, unless blocks were meddled with or fell.
    """
    lower_bound: int | None
    """No plan for the problem has fewer actions. None if the goal is impossible."""
    optimal: bool
    """Whether `plan` is proved to be a shortest plan for the problem."""
    seconds: float
    """Simulated time."""
    _film: Film = field(default_factory=Film, compare=False)
    _plan_explains_final: bool = field(default=True, compare=False)
    _problem: Problem | None = field(default=None, compare=False)
    _timeline: Trace | None = field(default=None, compare=False)
    _was_meddled_with: bool = field(default=False, compare=False)
    looks: int = field(default=0, compare=False)
    """How often the robot used its camera."""
    replans: int = field(default=0, compare=False)
    """How many plans it made after the first."""

    @property
    def solved(self) -> bool:
        """Whether the goal holds at the end."""
        return self.failure is None

    @property
    def actions(self) -> int:
        """The length of `plan`."""
        return len(self.plan)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the replay to `path`, as one web page that needs no network. Raises FileError if it cannot.

        That of a pickled outcome has no timeline of the processes.
        """
        from sail_leap.handeye._replay.page import replay_page

        if self._problem is None:
            raise SailError("Only an outcome that solve() has returned has a replay.")
        with (
            replacing(path) as temporary,
            open(temporary, "w", encoding="utf-8", errors="backslashreplace") as file,
        ):
            file.write(replay_page(self._problem, self))

    def _repr_html_(self) -> str | None:
        from sail_leap.handeye._replay.page import notebook_frame

        if self._problem is None:
            return None
        return notebook_frame(self._problem, self)

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"_timeline": None}  # It holds processes.
        if self._problem is not None and isinstance(self._problem._goal, GoalQuery):
            state["_problem"] = replace(self._problem, _goal=GoalQuery(None))
        return state

    def __repr__(self) -> str:
        verdict = "solved"
        if self.failure is not None:
            verdict = f"not solved ({headline(self.failure)})"
        bound = "optimal" if self.optimal else f"lower bound {self.lower_bound}"
        return f"<Outcome: {verdict}, {counted(self.actions, 'action')}, {bound}, {self.seconds:.1f} s>"
