"""The races of a run: pairs of steps that conflict, and that could have come the other way round.

Sets of steps are the bits of an integer.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sail_leap._exploring.accesses import AnyAccess
from sail_leap._exploring.steps import Asleep, Effect, Step


class Choice(NamedTuple):
    """A choice that a run has passed, and the others that its races call for."""

    point: int
    ready: tuple[int, ...]
    process: int
    effect: Effect
    asleep: Asleep
    wanted: list[tuple[int, ...]]  # For each race, the processes of which one must go first here.


def choices_in(steps: list[Step], from_point: int) -> list[Choice]:
    """Races that end before `from_point` were found by an earlier run."""
    wanted: dict[int, list[tuple[int, ...]]] = {at: [] for at, step in enumerate(steps) if step.point}
    start = next((at for at, step in enumerate(steps) if step.point == from_point), 0)
    past: list[int] = []  # For each step, those that must come before it in any equivalent run.
    for late, rivals in enumerate(_conflicts(steps)):
        before, races = 0, []
        for candidates, is_a_race in ((steps[late].after, False), (rivals, True)):
            while remaining := candidates & ~before:
                early = remaining.bit_length() - 1
                before |= past[early] | 1 << early
                races += [early] * is_a_race
        past.append(before)
        if late >= start:
            for early in filter(wanted.__contains__, races):
                wanted[early] += _ways_to_reverse(steps, past, early, late)
            if steps[late].is_sweeping and late in wanted:
                wanted[late] += [(process,) for process in steps[late].ready]
    return [
        Choice(step.point or 0, step.ready, step.process, step.effect(), step.asleep, each)
        for step, each in zip(map(steps.__getitem__, wanted), wanted.values(), strict=True)
    ]


def _conflicts(steps: list[Step]) -> Iterator[int]:
    """For each step, the earlier ones that it conflicts with."""
    users: dict[str, dict[AnyAccess, int]] = {}
    sweeping = 0
    for at, step in enumerate(steps):
        rivals = (1 << at) - 1 if step.is_sweeping else sweeping
        for access in step.accesses:
            for other, its_users in users.get(access.kind, {}).items():
                rivals |= its_users if access.conflicts_with(other) else 0
        yield rivals
        sweeping |= step.is_sweeping << at
        for access in step.accesses:
            of_kind = users.setdefault(access.kind, {})
            of_kind[access] = of_kind.get(access, 0) | 1 << at


def _ways_to_reverse(steps: list[Step], past: list[int], early: int, late: int) -> list[tuple[int, ...]]:
    """The steps that do not depend on the early one can go before it, and the late one with them."""
    moved, starters = 0, []
    for at in range(early + 1, late + 1):
        if at == late or not past[at] >> early & 1:
            starters += [steps[at].process] * (not past[at] & moved)
            moved |= 1 << at
    ready = steps[early].ready
    # One that was not ready then was held back by a priority, so there is no telling who must go first.
    return [tuple(reversed(starters))] if set(starters) <= set(ready) else [(process,) for process in ready]
