"""Which derived facts hold in one state of the validator.

Listing them all after each step would try every tuple of objects, so only those that are asked about are
worked out. Following definitions by recursion would never end on a cycle. Instead a fact counts as false
until its definition is found to hold. Those that were tried while it counted as false are then tried again.

That is right only for facts that are not negated, as is so within a stratum. A fact of a lower stratum is
settled completely before it is used.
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
        # For each stratum that is being settled: the fact that is being tried, and those yet to be.
        self._tried: dict[int, Fact] = {}
        self._agendas = defaultdict[int, dict[Fact, None]](dict)

    def forget(self) -> None:
        """The state has changed."""
        self._truths.clear()
        self._waiters.clear()

    def __contains__(self, fact: Fact) -> bool:
        stratum = self._strata[fact[0]]
        if fact not in self._truths:
            self._truths[fact] = False
            self._agendas[stratum][fact] = None
        if stratum not in self._tried:
            self._settle(stratum)
        elif not self._truths[fact]:
            self._waiters[fact][self._tried[stratum]] = None
        return self._truths[fact]

    def _settle(self, stratum: int) -> None:
        agenda = self._agendas[stratum]
        while agenda:
            fact, _ = agenda.popitem()
            self._tried[stratum] = fact
            if not self._truths[fact] and self._is_supported(fact):
                self._truths[fact] = True
                agenda.update(self._waiters.pop(fact, {}))
            del self._tried[stratum]
