"""Priority inheritance: the priorities that resources lend to their holders."""

from __future__ import annotations

from collections.abc import Iterable

from processes.kernel.dispatcher import Dispatcher
from processes.kernel.observers import Part
from processes.kernel.process import PRIORITIES, Process


class Loans(Part):
    """A holder that is itself waiting passes its new priority on, as any waiter does, so chains work too."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher)
        self._borrowers: dict[object, list[Process]] = {}
        self._loans: dict[Process, dict[object, int]] = {}

    def lend(self, lender: object, borrowers: Iterable[Process], priority: int) -> None:
        """In place of the lender's earlier loans. A priority worse than any ends them."""
        earlier = self._borrowers.pop(lender, [])
        for process in earlier:
            self._loans.get(process, {}).pop(lender, None)
        if present := list(borrowers) if priority < PRIORITIES else []:
            self._borrowers[lender] = present
        for process in present:
            self._loans.setdefault(process, {})[lender] = priority
        for process in dict.fromkeys(earlier + present):
            if not (loans := self._loans.get(process, {})):
                self._loans.pop(process, None)
            self.dispatcher.lend_priority(process, min(loans.values(), default=PRIORITIES))
