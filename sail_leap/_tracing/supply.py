"""What there was to be had: when a triple was a claim's candidate, and when a resource lacked capacity."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from events.standing.query_candidates import Want
from leap.language.terms import Parts
from leap.language.triples import Triple, trusted_triple
from sail_leap._tracing.periods import Periods, Stretches
from sail_leap._tracing.rows import Measurement, Rows


class Candidacy(NamedTuple):
    """A stretch in which a triple was a candidate."""

    want: Want
    triple: Triple
    step: int
    end_step: int


class Candidacies:
    def __init__(self, limit: int | None) -> None:
        self._past = Rows(Candidacy, limit)
        self._present: dict[tuple[Want, Parts], int] = {}  # With the step at which each began.
        self.whole_from = 0

    def change(self, want: Want, parts: Parts, is_a_candidate: bool, step: int) -> None:
        if is_a_candidate:
            self._present.setdefault((want, parts), step)
            return
        start = self._present.pop((want, parts), step)
        if start < step:
            if self._past.is_full():
                self.whole_from = self._past.oldest().end_step
            self._past.add((want, trusted_triple(parts), start, step))

    def until(self, end_step: int) -> Iterator[Candidacy]:
        """In the order they end."""
        yield from self._past
        for (want, parts), step in self._present.items():
            yield Candidacy(want, trusted_triple(parts), step, end_step)


def candidacies_by_want(candidacies: Iterable[Candidacy]) -> dict[Want, Stretches[Candidacy]]:
    of_want = defaultdict(list)
    for candidacy in candidacies:
        of_want[candidacy.want].append(candidacy)
    return {want: Stretches(rows) for want, rows in of_want.items()}


class Need(NamedTuple):
    """So many units of a resource."""

    capacity: object  # The name of its gauge.
    amount: int


def shortages(needs: Iterable[Need], gauges: Iterable[Measurement], end_step: int) -> dict[Need, Periods]:
    """For each need, the periods in which the resource's whole capacity would not meet it."""
    found: dict[Need, Periods] = {need: [] for need in needs}
    needs_of = defaultdict(list)
    for need in found:
        needs_of[need.capacity].append(need)
    short_since: dict[Need, int] = {}
    for step, _, gauge, capacity, _ in gauges:
        for need in needs_of.get(gauge, ()):
            if capacity is not None and capacity < need.amount:
                short_since.setdefault(need, step)
                continue
            start = short_since.pop(need, step)
            if start < step:
                found[need].append((start, step))
    for need, step in short_since.items():
        found[need].append((step, end_step))
    return found
