"""A rule with all that it calls, checked as a whole.

The checks are slow, so their result is kept for as long as the bodies come out the same.
"""

from __future__ import annotations

from collections.abc import Container
from typing import NamedTuple

from leap.errors import SearchError
from leap.language.nodes import Solve, plan_from
from leap.language.plans import conditions_in
from leap.search.sources import Footprint, combined, footprint_of
from matching.rules.clauses import Body, is_open
from matching.rules.drafts import Build, Draft, Drafts, Rule, drafts_of, has_only_terms


class Program(NamedTuple):
    """The checked bodies of a rule and of all that it leads to. Their values are in the drafts."""

    signature: list[object]  # Equal for drafts that differ at most in their functions and other objects.
    bodies: dict[Rule, Body]
    footprint: Footprint
    is_pure: bool  # Its answers follow from the signature and the store alone.
    is_open: bool  # It is sure to work with any argument unbound.
    identity: object  # It stands for this program where one must be hashed.


class Latest(NamedTuple):
    """A rule's latest program, and the builds that it came from. None is for one that cannot serve again."""

    program: Program
    builds: list[Build | None]

    def is_current(self) -> bool:
        for build in self.builds:  # noqa: SIM110 - a generator would take twice as long
            if build is None or not build.is_current():
                return False
        return True


def program_of(root: Rule) -> tuple[Program, Drafts]:
    signature: list[object] = []
    drafts = drafts_of([root], signature)
    latest = root.latest
    if latest is not None and latest.program.signature == signature:
        program = latest.program
    else:
        program = checked_program(root, drafts, signature)
    root.latest = Latest(program, [rule.last_build for rule in drafts])
    return program, drafts


def program_alone(root: Rule) -> Program:
    """As program_of(), without the cost of new drafts while no body could come out otherwise."""
    latest = root.latest
    if latest is not None and latest.is_current():
        return latest.program
    program, _ = program_of(root)
    return program


def checked_program(root: Rule | None, drafts: Drafts, signature: list[object]) -> Program:
    callers: dict[Rule, list[Rule]] = {rule: [] for rule in drafts}
    for rule, draft in drafts.items():
        for callee in draft.callees.values():
            callers[callee].append(rule)
    cycles = _cycles_in(drafts, callers)

    # While its best values are still improving, only a rule's own recursion may see them.
    improving = cycles[root] if root is not None and root.best else set()
    bodies = {rule: _body_of(rule, draft, cycles[rule], improving) for rule, draft in drafts.items()}
    # The rules that need some argument bound or make up values, and all that lead to one.
    restricted = _leading_to([rule for rule in drafts if not is_open(bodies[rule])], callers, set())
    for rule, draft in drafts.items():
        open_calls = frozenset(slot for slot, callee in draft.callees.items() if callee not in restricted)
        bodies[rule] = bodies[rule]._replace(open_calls=open_calls)
        _refuse_recursion_through_negation(bodies[rule], draft)

    footprint = combined(
        [footprint_of(bodies[rule].plan, draft.values, draft.callees) for rule, draft in drafts.items()]
    )
    is_pure = all(map(has_only_terms, drafts.values())) and not (
        footprint.reads_datums or footprint.is_opaque
    )
    return Program(signature, bodies, footprint, is_pure, not restricted, object())


def _leading_to(rules: list[Rule], callers: dict[Rule, list[Rule]], known: Container[Rule]) -> set[Rule]:
    """These rules, and all that lead to one of them without going through one that is `known`."""
    found = set(rules)
    for rule in rules:  # The list grows.
        for caller in callers[rule]:
            if caller not in found and caller not in known:
                found.add(caller)
                rules.append(caller)
    return found


def _cycles_in(drafts: Drafts, callers: dict[Rule, list[Rule]]) -> dict[Rule, set[Rule]]:
    """For each rule, itself and those that it leads to and that lead back (Kosaraju's algorithm)."""
    finished: dict[Rule, None] = {}  # Each after all that it calls, but for those that lead back to it.
    entered: set[Rule] = set()
    pending = [(rule, False) for rule in drafts]
    while pending:
        rule, is_leaving = pending.pop()
        if is_leaving:
            finished[rule] = None
        elif rule not in entered:
            entered.add(rule)
            pending.append((rule, True))
            pending += [(callee, False) for callee in drafts[rule].callees.values()]

    cycles: dict[Rule, set[Rule]] = {}
    for rule in reversed(finished):
        if rule not in cycles:
            cycle = _leading_to([rule], callers, known=cycles)
            cycles.update(dict.fromkeys(cycle, cycle))
    return cycles


def _body_of(rule: Rule, draft: Draft, cycle: set[Rule], improving: set[Rule]) -> Body:
    """A call of a rule with min= or max= is solved by itself first, unless it is among those `improving`."""
    callees = draft.callees.items()
    calls = {slot: callee for slot, callee in callees if not callee.best or callee in improving}
    return Body(
        plan=plan_from(draft.recipe),
        arity=len(rule.names),
        size=len(draft.values),
        calls=frozenset(calls),
        self_calls=frozenset(slot for slot, callee in calls.items() if callee is rule),
        recursive_calls=frozenset(slot for slot, callee in callees if callee in cycle),
        best=rule.best,
        best_calls=best_calls_among(draft.callees),
    )


def best_calls_among(callees: dict[int, Rule]) -> tuple[tuple[int, int], ...]:
    return tuple((slot, callee.best.position) for slot, callee in callees.items() if callee.best)


def _refuse_recursion_through_negation(body: Body, draft: Draft) -> None:
    for node, negations in conditions_in(body.plan):
        if negations and isinstance(node, Solve) and node.source in body.recursive_calls:
            raise SearchError(
                f"The rule {draft.name} depends on itself through ~{draft.values[node.source]!r}, so it has "
                "no definite answers. Under ~, optional() and aggregate(), a rule may call only rules that "
                'do not lead back to it. To say that all of something hold, see "All its alternatives are '
                'broken" in the manual (docs/rules.md#all-its-alternatives-are-broken).'
            )
