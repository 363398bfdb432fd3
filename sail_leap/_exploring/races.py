"""The races of a run: pairs of steps that conflict, and that could have come the other way round.

Sets of steps are the bits of an integer.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sail_leap._exploring.accesses import AnyAccess
from sail_leap._exploring.steps import Asleep, Reach, RunStep


class ChoicePoint(NamedTuple):
    """A choice that a run has passed, and the others that its races call for."""

    point: int
    ready: tuple[int, ...]
    process: int
    reach: Reach
    asleep: Asleep
    wanted: list[tuple[int, ...]]  # For each race, the processes of which one must go first here.


def choices_in(steps: list[RunStep], from_point: int) -> list[ChoicePoint]:
    """Races that end before `from_point` were found by an earlier run."""
    wanted: dict[int, list[tuple[int, ...]]] = {at: [] for at, step in enumerate(steps) if step.point}
    first_new = next((at for at, step in enumerate(steps) if step.point == from_point), 0)
    past: list[int] = []  # For each step, those that must come before it in any equivalent run.
    for late, rivals in enumerate(_conflicts(steps)):
        # A rival races with it only if nothing else already puts the two in order.
        forced, _ = _with_their_past(steps[late].after, 0, past)
        before, races = _with_their_past(rivals, forced, past)
        past.append(before)
        if late < first_new:
            continue
        for early in races:
            if early in wanted:
                wanted[early] += _ways_to_reverse(steps, past, early, late)
        if steps[late].is_sweeping and late in wanted:
            wanted[late] += [(process,) for process in steps[late].ready]
    choices = []
    for at, ways in wanted.items():
        step = steps[at]
        choices.append(
            ChoicePoint(step.point or 0, step.ready, step.process, step.reach(), step.asleep, ways)
        )
    return choices


def _with_their_past(candidates: int, known: int, past: list[int]) -> tuple[int, list[int]]:
    """The known steps, the candidates and all before those; and the candidates that no later one led to."""
    direct = []
    while remaining := candidates & ~known:
        latest = remaining.bit_length() - 1
        known |= past[latest] | (1 << latest)
        direct.append(latest)
    return known, direct


def _conflicts(steps: list[RunStep]) -> Iterator[int]:
    """For each step, the earlier ones that it conflicts with."""
    users: dict[str, dict[AnyAccess, int]] = {}  # By kind, the steps that have made each access.
    sweeping = 0
    for at, step in enumerate(steps):
        this_step = 1 << at
        all_earlier = this_step - 1
        rivals = all_earlier if step.is_sweeping else sweeping
        for access in step.accesses:
            for other, its_users in users.get(access.kind, {}).items():
                if access.conflicts_with(other):
                    rivals |= its_users
        yield rivals
        if step.is_sweeping:
            sweeping |= this_step
        for access in step.accesses:
            of_kind = users.setdefault(access.kind, {})
            of_kind[access] = of_kind.get(access, 0) | this_step


def _ways_to_reverse(steps: list[RunStep], past: list[int], early: int, late: int) -> list[tuple[int, ...]]:
    """The steps that do not depend on the early one can go before it, and the late one with them."""
    moved = 0
    starters = []  # The processes of those moved steps that depend on no other moved step.
    for at in range(early + 1, late + 1):
        depends_on_early = past[at] & (1 << early)
        if at == late or not depends_on_early:
            if not past[at] & moved:
                starters.append(steps[at].process)
            moved |= 1 << at
    ready = steps[early].ready
    if set(starters) <= set(ready):
        return [tuple(reversed(starters))]
    # One that was not ready then was held back by a priority, so there is no telling who must go first.
    return [(process,) for process in ready]
