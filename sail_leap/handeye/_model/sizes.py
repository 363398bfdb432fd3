"""How big the cubes are. A size is the length of an edge, in centimetres."""

from collections.abc import Collection, Mapping
from math import inf
from typing import Any

from leap.language.arguments import as_number
from leap.support.advice import advise_on_attributes
from leap.support.wording import brief
from sail_leap import item

size = item("size")
"""size(block, cm): the edge of the cube as the robot has measured it, to the nearest centimetre."""

STANDARD = 4  # Of a block whose size is not given. A Point is in units of this.


class Sighting(dict[str, Any]):
    """What a built-in camera or eye gives: each block's place, and in `sizes` its measured size.

    A user's eye gives the pair (places, sizes) instead. The built-in ones cannot, because programs that wrap
    them expect a dict.
    """

    def __init__(self, places: Mapping[str, Any], sizes: Mapping[str, float]) -> None:
        super().__init__(places)
        self.sizes = sizes


advise_on_attributes(
    Sighting,
    dict.fromkeys(
        ["views", "colours", "hand", "is_holding"],
        "This eye needs the pictures of the world with physics. Add world=PhysicsWorld, or --physics.",
    ),
)


def nearest_centimetres(sizes: Mapping[str, float]) -> dict[str, int]:
    """A half goes up, where round() would go to the even number."""
    return {block: int(cm + 0.5) for block, cm in sizes.items()}


def height_of(cm: float, base: float) -> float:
    """The height of the Point at the centre of a cube of this size, whose underside is `base` cm up."""
    height = (base + (cm - STANDARD) / 2) / STANDARD
    if height == int(height):
        return int(height)  # A world of standard cubes may use it as an index.
    return height


def checked_size(block: str, given: object) -> float:
    if type(given) is int and given > 0:
        return given
    cm = as_number(given, f"The size of {brief(block)}")
    if not 0 < cm < inf:
        raise ValueError(f"The size of {brief(block)} must be finite and above 0, but got {cm}.")
    if cm == int(cm):
        return int(cm)
    return float(cm)


def checked_sizes(given: Any, blocks: Collection[str]) -> dict[str, float]:
    """From a dict, or from a pandas Series."""
    if not hasattr(given, "items"):
        raise TypeError(f'Sizes are a dict of centimetres, such as {{"a": 3}}, but got {brief(given)}.')
    sizes = {}
    for block, cm in given.items():
        if block not in blocks:
            raise ValueError(f"There is a size for {brief(block)}, which is no block.")
        sizes[str(block)] = checked_size(block, cm)
    return sizes
