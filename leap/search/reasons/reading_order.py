"""An order of elements that suits a reason."""

from itertools import takewhile

from leap.language.nodes import Node, Solve, TripleOf
from leap.language.plans import Slots, bound_after, is_flat, is_known


def with_scans_postponed(elements: list[Node], free: Slots) -> list[Node]:
    """A triple that has to do with what is given goes before those that do not.

    A plan is written for what is usually given. Otherwise its first triple may be a scan that explains
    nothing.
    """
    waiting = elements.copy()
    ordered = []
    while waiting:
        candidates = [node for node in takewhile(_is_plain, waiting) if _has_a_known_end(node, free)]
        following = waiting[0]
        if candidates and (candidates[0] is following or isinstance(candidates[0], TripleOf)):
            following = candidates[0]
        waiting.remove(following)
        ordered.append(following)
        free -= bound_after(following)
    return ordered


def _is_plain(node: Node) -> bool:
    return isinstance(node, TripleOf | Solve) and is_flat(node)


def _has_a_known_end(node: Node, free: Slots) -> bool:
    _, *ends = node.children()
    return any(is_known(end, free) for end in ends)
