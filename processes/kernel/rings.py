"""Finding processes that wait for one another for good, whatever the others may still do."""

from __future__ import annotations

from collections.abc import Iterable

from processes.kernel.process import Process
from processes.kernel.waits import Join, Members, Rest


def ring_among(processes: Iterable[Process]) -> list[Process]:
    """Each waits for the next, and the last for the first. Empty if there is no ring."""
    joined = {each for p in processes if isinstance(p._wait, Join | Members) for each in p._wait.blockers(p)}
    blockers: dict[Process, list[Process]] = {}
    for process in processes:
        wait = process._wait
        # Whoever holds something has a clean-up. Asking the others could take a search for each.
        is_awaited = process._cleanups or process in joined
        if is_awaited and wait is not None and process._timer is None and not isinstance(wait, Rest):
            blockers[process] = list(wait.blockers(process) or ())
    _drop_those_with_hope(blockers)
    path: dict[Process, int] = {}
    following = next(iter(blockers), None)
    while following is not None and following not in path:
        path[following] = len(path)
        following = next(each for each in blockers[following] if each in blockers)
    return [] if following is None else list(path)[path[following] :]


def _drop_those_with_hope(blockers: dict[Process, list[Process]]) -> None:
    """A join needs all of its blockers to go on. Any other wait may end if just one of them does."""
    held_up: dict[Process, list[Process]] = {}
    needed: dict[Process, int] = {}
    for process, each in blockers.items():
        wait = process._wait
        needs_all = isinstance(wait, Members) or (isinstance(wait, Join) and not wait.one_will_do)
        needed[process] = len(each) if needs_all else min(len(each), 1)
        for blocker in each:
            held_up.setdefault(blocker, []).append(process)
    hopeful = [process for process in {**held_up, **blockers} if not needed.get(process)]
    for process in hopeful:
        blockers.pop(process, None)
        for waiter in held_up.get(process, ()):
            needed[waiter] -= 1
            if needed[waiter] == 0:
                hopeful.append(waiter)
