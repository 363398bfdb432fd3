"""A scene as triples. A block is its name, a string, so none can be mistaken for the items below."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from sail_leap import ANY, Item, erase, foreach, item, make

on = item("on")
"""on(block, support): the block rests on another block, on TABLE, or in HAND."""
TABLE = item("table")
"""The support of each tower's lowest block. It always has room."""
HAND = item("hand")
"""The support of a block that is held."""

Place: TypeAlias = str | Item
"""What a block rests on: another block, TABLE or HAND."""
Scene: TypeAlias = dict[str, Place]


def rest(block: str, support: Place) -> None:
    """Record in the current store that the block is here, and no longer where it was."""
    erase(on(block, ANY))
    make(on(block, support))


def current_scene() -> Scene:
    return dict(foreach(lambda block, support: on(block, support)))


def held_in(scene: Scene) -> dict[int, str]:
    """The block in each hand, at the start of a problem."""
    return dict(enumerate(block for block, support in scene.items() if support is HAND))


def towers_of(scene: Mapping[str, object]) -> list[list[str]]:
    """Each from the bottom up. A tower starts at a block that is neither held nor on another."""
    above = {support: block for block, support in scene.items()}
    towers = [[block] for block, support in scene.items() if support is not HAND and support not in scene]
    for tower in towers:
        while tower[-1] in above:
            tower.append(above[tower[-1]])
    return towers


def places_in(towers: Iterable[Sequence[str]]) -> list[tuple[str, Place]]:
    """Each block of the towers, with its support."""
    places = []
    for tower in towers:
        support: Place = TABLE
        for block in tower:
            places.append((block, support))
            support = block
    return places


def at(support: Place) -> str:
    """Where a block is, in words."""
    if support is HAND:
        return "in the hand"
    if support is TABLE:
        return "on the table"
    return f"on {support}"
