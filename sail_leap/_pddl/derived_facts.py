"""Which derived facts hold in one state of the validator.

Listing them all after each step would try every tuple of objects, so only those that are asked about are
worked out. Following definitions by recursion would never end on a cycle. Instead a fact counts as false
until its definition is found to hold. Those that were tried while it counted as false are then tried again.

That is right only for facts that are not negated, as is so within a stratum. So lower strata go first, and a
try that comes upon an unsettled fact of a lower stratum does not count.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping

from sail_leap._pddl.cases import Fact


class DerivedFacts:
    def __init__(self, strata: Mapping[str, int], is_supported: Callable[[Fact], bool]) -> None:
        """is_supported() says whether a definition of the fact holds. It asks this object in turn."""
        self._strata = strata
        self._is_supported = is_supported
        self._truths: dict[Fact, bool] = {}
        self._waiters = defaultdict[Fact, dict[Fact, None]](dict)  # Those that took it to be false.
        self._agendas = defaultdict[int, dict[Fact, None]](dict)  # Those to be tried, by stratum.
        self._tried: Fact | None = None

    def forget(self) -> None:
        """The state has changed."""
        self._truths.clear()
        self._waiters.clear()

    def __contains__(self, fact: Fact) -> bool:
        if fact not in self._truths:
            self._truths[fact] = False
            self._put_on_agenda(fact)
        if self._tried is None:
            self._settle()
        elif not self._truths[fact]:
            self._waiters[fact][self._tried] = None
        return self._truths[fact]

    def _put_on_agenda(self, fact: Fact) -> None:
        if not self._truths[fact]:
            self._agendas[self._strata[fact[0]]][fact] = None

    def _settle(self) -> None:
        while self._agendas:
            stratum = min(self._agendas)
            fact, _ = self._agendas[stratum].popitem()
            if not self._agendas[stratum]:
                del self._agendas[stratum]
            self._tried = fact
            is_supported = self._is_supported(fact)
            self._tried = None
            if any(lower < stratum for lower in self._agendas):
                self._put_on_agenda(fact)
            elif is_supported:
                self._truths[fact] = True
                for waiter in self._waiters.pop(fact, ()):
                    self._put_on_agenda(waiter)
