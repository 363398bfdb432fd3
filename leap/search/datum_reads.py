"""Noting whose datums a search reads, so that it can be done again when one of those is assigned."""

from collections.abc import Callable
from typing import Any

from leap.language.items import Item
from leap.language.nodes import DatumOf, Node, Operator


def with_datums_read_by(reader: int, node: Node) -> Node:
    """Each `x.datum` becomes a call of the function in that slot."""
    node = node.with_children(lambda child: with_datums_read_by(reader, child))
    if isinstance(node, DatumOf):
        return Operator("{}({})", (reader, *node.operands))
    return node


def datum_reader(read: dict[Item, None]) -> Callable[[Any], Any]:
    """The function for that slot. It makes each item a key of `read`."""

    def datum_of(it: Any) -> Any:
        if isinstance(it, Item):
            read[it] = None
        return it.datum

    return datum_of
