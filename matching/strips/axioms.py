"""The derived facts of a ground task: which hold in a state, and what it takes to be rid of one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from matching.strips.formulas import FALSE, Formula, bits_of, facts_in, negation, substituted


class Axiom(NamedTuple):
    """When a derived fact holds. The derived facts that it needs absent are all of lower strata."""

    body: Formula
    stratum: int


class AxiomSolver:
    """Forward chaining, in which each clause counts the needs that it still lacks (as Helmert describes).

    A fact is known to be absent only when nothing more can give it. So absences come in stratum by stratum,
    beginning with those of the facts that steps change.
    """

    def __init__(
        self,
        clauses: list[tuple[list[int], int]],
        absences: Mapping[int, int],
        strata: Mapping[int, int],
        propositions: int,
    ) -> None:
        """A clause is some propositions, and one that they give. Both mappings are by the bits of facts."""
        self._counts = [len(needs) for needs, _ in clauses]
        self._gives = [given for _, given in clauses]
        self._always = sorted({given for needs, given in clauses if not needs})
        self._needers: list[list[int]] = [[] for _ in range(propositions)]
        for at, (needs, _) in enumerate(clauses):
            for need in needs:
                self._needers[need].append(at)
        by_stratum: dict[int, list[tuple[int, int]]] = {}
        for bit, absence in absences.items():
            by_stratum.setdefault(strata.get(bit, 0), []).append((bit, absence))
        self._absences = [by_stratum[stratum] for stratum in sorted(by_stratum)]

    def truths(self, state: int) -> bytearray:
        """For each proposition, whether it holds."""
        truths = bytearray(len(self._needers))
        lacking = self._counts.copy()
        self._chain([*bits_of(state), *self._always], truths, lacking)
        for stratum in self._absences:
            self._chain([absence for bit, absence in stratum if not truths[bit]], truths, lacking)
        return truths

    def _chain(self, news: list[int], truths: bytearray, lacking: list[int]) -> None:
        needers = self._needers
        gives = self._gives
        for proposition in news:  # The list grows.
            if truths[proposition]:
                continue
            truths[proposition] = True
            for clause in needers[proposition]:
                lacking[clause] -= 1
                if not lacking[clause]:
                    news.append(gives[clause])


def in_order_of_use(axioms: Mapping[int, Axiom], goal: Formula) -> dict[int, int]:
    """The derived facts, each with its place: after those in its body, but for one that closes a cycle."""
    places: dict[int, int] = {}
    entered = set()
    pending = [(fact, False) for fact in [*axioms, *facts_in(goal)]]
    while pending:
        fact, is_leaving = pending.pop()
        if is_leaving:
            places[fact] = len(places)
        elif fact in axioms and fact not in entered:
            entered.add(fact)
            pending.append((fact, True))
            pending += [(each, False) for each in facts_in(axioms[fact].body)]
    return places


def simplified(axioms: Mapping[int, Axiom], goal: Formula) -> dict[int, Axiom]:
    """A body that has one fact or none is put in place of its own fact, in the bodies that use that."""
    done: dict[int, Axiom] = {}
    short_bodies: dict[int, Formula] = {}

    def meaning(fact: int) -> Formula:
        return short_bodies.get(fact, Formula(frozenset([fact])))

    for fact in in_order_of_use(axioms, goal):
        body = substituted(axioms[fact].body, meaning)
        done[fact] = axioms[fact]._replace(body=body)
        if len(set(facts_in(body))) <= 1:
            short_bodies[fact] = body
    return done


def refutation(fact: int, body: Formula, places: Mapping[int, int]) -> Formula:
    """A formula that holds whenever the derived fact does not, from which the heuristics get its absence.

    The body's negation alone will not do. Two facts that derive each other are both absent if nothing else
    derives either, yet each absence would wait for the other, and a state with a plan would seem a dead end.
    So the absence of a fact that closes a cycle is taken for granted.
    """

    def meaning(used: int) -> Formula:
        closes_a_cycle = places.get(used, -1) >= places[fact]
        if closes_a_cycle:
            return FALSE
        return Formula(frozenset([used]))

    return negation(substituted(body, meaning))
