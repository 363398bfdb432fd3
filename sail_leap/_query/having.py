"""The conditions of a `having` clause."""

from collections.abc import Iterator, Mapping

from leap.language.terms import Term
from sail_leap._query.binding_order import check_comparable
from sail_leap._query.names import comparison
from sail_leap._query.tree import AllOf, Comparison, Composite, Negated, Node

_OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


def operands_in(test: Node) -> Iterator[Node]:
    """The variables, aggregates and names that it compares."""
    if isinstance(test, Comparison):
        check_comparable(test)
    if isinstance(test, Composite):
        for part in test.parts:
            yield from operands_in(part)
    else:
        yield test


def passes(test: Node, values: Mapping[Node, Term], notes: dict[str, str], is_negated: bool = False) -> bool:
    """`values` has the value of each operand.

    In SPARQL a comparison with an empty value is not true, and neither is its negation. So a negation is
    handed down to the comparisons, which turn into their opposites.
    """
    assert isinstance(test, Composite)
    if isinstance(test, Negated):
        return passes(test.parts[0], values, notes, not is_negated)
    if isinstance(test, Comparison):
        symbol = _OPPOSITE[test.operator] if is_negated else test.operator
        left, right = test.parts
        return comparison(symbol, notes)(values[left], values[right])
    outcomes = (passes(part, values, notes, is_negated) for part in test.parts)
    needs_all = isinstance(test, AllOf) != is_negated  # De Morgan's laws.
    if needs_all:
        return all(outcomes)
    return any(outcomes)
