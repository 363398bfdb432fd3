"""Where a scene's blocks stand. The table is a row of numbered spots, each one block wide."""

from itertools import count
from typing import NamedTuple, TypeAlias

from sail_leap import ANY, NIC, Item, erase, first, foreach, items, make, value_of
from sail_leap.handeye._model.scene import HAND, TABLE, Place, Scene, current_scene, on, rest, towers_of

spot_of, level_of = items("spot_of level_of")

Footing: TypeAlias = str | int | Item
"""A Place that is exact: a block, a spot of the table, or HAND."""
Layout: TypeAlias = dict[str, Footing]

_FIRST_SPACING = 2


class Point(NamedTuple):
    """In block widths: along the table, and up from it."""

    x: float
    y: float


def place_of(footing: Footing) -> Place:
    return TABLE if isinstance(footing, int) else footing


def spread_out(scene: Scene) -> Layout:
    spots = count(0, _FIRST_SPACING)
    return {block: next(spots) if support is TABLE else support for block, support in scene.items()}


def forget(block: str) -> None:
    for attribute in (on, spot_of, level_of):
        erase(attribute(block, ANY))


def stand(block: str, footing: Footing) -> None:
    """Record in the current store that the block is here, and no longer where it was."""
    forget(block)
    rest(block, place_of(footing))
    if footing is not HAND:
        spot, level = point_above(footing)
        make(spot_of(block, spot))
        make(level_of(block, level))


def lay_out(layout: Layout) -> None:
    """Make the current store's scene this one."""
    held = [block for block, footing in layout.items() if footing is HAND]
    for tower in [*towers_of(layout), held]:
        for block in tower:
            footing = layout[block]
            if footing_of(block) != footing or (
                footing is not HAND and point_of(block) != point_above(footing)
            ):
                stand(block, footing)


def current_layout() -> Layout:
    return {**current_scene(), **dict(foreach(lambda block, spot: on(block, TABLE) & spot_of(block, spot)))}


def footing_of(block: str) -> Footing:
    """NIC if the current store does not say."""
    footing: Footing = value_of(spot_of if on(block, TABLE) else on, block)
    return footing


def point_of(block: str) -> Point:
    return Point(value_of(spot_of, block), value_of(level_of, block))


def point_above(footing: Footing) -> Point:
    """Where a block would be if it stood on this."""
    if isinstance(footing, int):
        return Point(footing, 0)
    return Point(value_of(spot_of, footing), value_of(level_of, footing) + 1)


def top_at(spot: int) -> str | int:
    """What a block would stand on there: the tower's top, or else the spot."""
    top = first(lambda block: spot_of(block, spot) & ~on(ANY, block))
    return spot if top is NIC else str(top)


def free_spot(near: float) -> int:
    middle = round(near)
    outwards = (middle + side * distance for distance in count() for side in (1, -1))
    return next(spot for spot in outwards if not spot_of(ANY, spot))
