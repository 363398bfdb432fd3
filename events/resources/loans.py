"""Priority inheritance: the priorities that resources lend to their holders."""

from __future__ import annotations

from typing import Protocol

from processes.kernel.dispatcher import Dispatcher
from processes.kernel.observers import Part
from processes.kernel.process import PRIORITIES, Process, own_priority_of


class Lender(Protocol):
    @property
    def holders(self) -> tuple[Process, ...]: ...

    @property
    def waiting(self) -> tuple[Process, ...]: ...


class Loans(Part):
    """A holder that is itself waiting passes its new priority on, as any waiter does, so chains work too."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher)
        self._borrowers: dict[Lender, list[Process]] = {}
        self._loans: dict[Process, dict[Lender, int]] = {}

    def lend(self, lender: Lender) -> None:
        """In place of the lender's earlier loans."""
        priority = self._best_behind(lender)
        earlier = self._borrowers.pop(lender, [])
        for process in earlier:
            self._loans.get(process, {}).pop(lender, None)
        if present := list(lender.holders) if priority < PRIORITIES else []:
            self._borrowers[lender] = present
        for process in present:
            self._loans.setdefault(process, {})[lender] = priority
        for process in dict.fromkeys(earlier + present):
            if not (loans := self._loans.get(process, {})):
                self._loans.pop(process, None)
            self.dispatcher.lend_priority(process, min(loans.values(), default=PRIORITIES))

    def _best_behind(self, lender: Lender) -> int:
        """Only their own priorities count. A lent one could go round a ring and keep itself up."""
        best, lenders = PRIORITIES, [lender]
        for each in lenders:
            for process in each.waiting:
                best = min(best, own_priority_of(process))
                lenders += [other for other in self._loans.get(process, ()) if other not in lenders]
        return best
