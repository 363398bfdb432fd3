"""How a run went."""

from dataclasses import dataclass, field

from sail_leap import Item
from sail_leap.handeye._model.film import Film, counted


@dataclass(frozen=True)
class Outcome:
    """What solve() returns. It is judged by the true scene, whatever the robot believes."""

    failure: str | None
    """Why the goal does not hold at the end; None if it does."""
    final: dict[str, str | Item]
    """Each block's true support: another block, TABLE or HAND."""
    plan: list[str]
    """The actions carried out, such as "(stack a b)". Unless someone meddled, one hand could repeat them."""
    lower_bound: int | None
    """No plan for the problem has fewer actions. None if the goal is impossible."""
    optimal: bool
    """Whether `plan` is proved to be a shortest plan for the problem."""
    seconds: float
    """Simulated time."""
    _film: Film = field(default_factory=Film, compare=False)

    @property
    def solved(self) -> bool:
        """Whether the goal holds at the end."""
        return self.failure is None

    @property
    def actions(self) -> int:
        """The length of `plan`."""
        return len(self.plan)

    def __repr__(self) -> str:
        verdict = "solved" if self.solved else f"not solved ({self.failure})"
        bound = "optimal" if self.optimal else f"lower bound {self.lower_bound}"
        return f"<Outcome: {verdict}, {counted(self.actions, 'action')}, {bound}, {self.seconds:.1f} s>"
