"""What explore() found, and its verdict in words."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple, NoReturn, Self

from leap.support.wording import counted, printable, printable_lines
from processes.policies import schedule_text

_VARIED = {
    "polls": "the pick among ready processes of equal priority, and whether a poll switches",
    "operations": "the pick among ready processes of equal priority, a switch at each poll and before each "
    "operation on events, the store, datums, resources and processes, and who wins a tie with a timeout",
    "lines": "the pick among ready processes of equal priority, a switch at each poll and before each "
    "operation and each line of your code, and who wins a tie with a timeout",
}
_NOT_VARIED = {
    "polls": "switches anywhere else and ties with timeouts (switch at 'operations' or 'lines' for those)",
    "operations": "switches between plain Python statements (switch at 'lines' for those)",
    "lines": "switches within a line, or in libraries",
}
_MOST_LISTED = 10

# Why a program has only one schedule.
NOT_RUN = "the program ended at time 0 while processes were ready or asleep. End it with run() or join()"
NO_EQUALS = "no two processes of equal priority were ever ready at once"
NO_SWITCH = "no process came to a place for a switch while another of its priority was ready"


class Straggler(NamedTuple):
    """Processes of one name that only some schedules leave waiting."""

    name: str
    wait: str
    schedule: str  # One that does.


class _ReportFields(NamedTuple):
    runs: int
    """How many schedules were tried, up to and including the first that failed."""
    failure: BaseException | None
    """The exception that the program raised, if it failed."""
    schedule: str | None
    """The shortest failing schedule found, for Scheduler(schedule=…)."""
    exhausted: bool
    """Whether every schedule was tried, and none failed. With `reduce`, globals are taken not to change."""


class Report(_ReportFields):
    """What explore() found. Printing it gives the verdict, with what was and was not varied.

    `failure` is the program's exception or None, and `schedule` replays it through Scheduler(schedule=…).
    `runs` says how many schedules were tried, and `exhausted` whether those were all.
    """

    # Not among the fields, since programs unpack those.
    _outcomes: Counter[Any] = Counter()  # noqa: RUF012 - never changed
    _switch_at = "polls"
    _is_reduced = False
    _stragglers: tuple[Straggler, ...] = ()
    _why_no_choice: str | None = None

    @property
    def outcomes(self) -> Counter[Any]:
        """What the program returned, and in how many runs. A list counts as a tuple."""
        return self._outcomes.copy()

    def _with(
        self,
        outcomes: Counter[Any],
        switch_at: str,
        is_reduced: bool,
        stragglers: list[Straggler],
        why_no_choice: str | None,
    ) -> Self:
        self._outcomes = outcomes
        self._switch_at = switch_at
        self._is_reduced = is_reduced
        self._stragglers = tuple(stragglers)
        self._why_no_choice = why_no_choice
        return self

    def __bool__(self) -> NoReturn:
        raise TypeError("A report has no truth value. Write `assert report.failure is None`.")

    def __str__(self) -> str:
        lines = [headline(self)]
        if self.failure is not None:
            lines.append(printable_lines(f"{type(self.failure).__name__}: {self.failure}"))
            lines.append(f"Schedule: {self.schedule}")
        return "\n".join(lines + small_print(self))

    def _repr_pretty_(self, printer: Any, is_a_cycle: bool) -> None:
        """A notebook shows the verdict."""
        printer.text(str(self))


def headline(report: Report, lines_mode: str = 'switch_at="lines"') -> str:
    """`lines_mode` is how the reader would ask for that."""
    runs = counted(report.runs, "run", grouped=True)
    if report.failure is not None:
        if report.schedule != schedule_text({}, report._switch_at):
            return f"Found a failure in {runs}."
        return (
            f"Found a failure in {runs}. The program fails under the ordinary schedule too, so the order of "
            "processes may have no part in it."
        )
    if report._why_no_choice is not None:
        verdict = f"No failure in {runs}. That was the only schedule, because {report._why_no_choice}."
        if report._why_no_choice == NO_SWITCH and report._switch_at != "lines":
            verdict += f" Try {lines_mode}."
        return verdict
    if report.exhausted and report._is_reduced and report._switch_at == "lines":
        return (
            f"No failure in {runs}, but reduce does not see a race on a global variable or on a class's "
            "attribute. To look for those, explore without it."
        )
    if not report.exhausted:
        return f"No failure in {runs}. There are more schedules, so this proves nothing; allow more runs."
    return f"No failure in {runs}. That was every schedule of this kind."


def small_print(report: Report) -> list[str]:
    lines = [
        f"Varied: {_VARIED[report._switch_at]}.",
        f"Not varied: priorities, times, input, and {_NOT_VARIED[report._switch_at]}.",
    ]
    if report._is_reduced:
        lines.append(
            "Skipped: schedules that only reorder independent operations. That is safe only if processes "
            "share no Python variables or objects that change and are global, or belong to a class."
        )
    if report._stragglers:
        lines.append("Only some schedules leave these waiting, which may be a lost wake-up or a deadlock:")
        for name, wait, schedule in report._stragglers[:_MOST_LISTED]:
            lines.append(printable(f"  {name} waits for {wait}, under the schedule {schedule}"))
    return lines
