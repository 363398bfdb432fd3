"""The colours of the blocks."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

Paint: TypeAlias = tuple[int, int, int]

# Far enough apart in hue to be told apart in any light.
PAINTS: dict[str, Paint] = {
    "red": (220, 40, 40),
    "orange": (240, 140, 20),
    "yellow": (225, 220, 30),
    "green": (40, 190, 50),
    "cyan": (30, 205, 205),
    "blue": (40, 80, 230),
    "purple": (150, 50, 230),
    "pink": (235, 50, 170),
}


def named_paints(blocks: Iterable[str]) -> dict[str, Paint]:
    """For those blocks that are named after a paint."""
    return {block: PAINTS[block] for block in blocks if block in PAINTS}


def paints_for(blocks: Sequence[str]) -> dict[str, Paint]:
    """A block that is named after a paint gets it, and the others get the rest in order."""
    spare = (paint for name, paint in PAINTS.items() if name not in blocks)
    return {block: PAINTS.get(block) or next(spare) for block in blocks}
