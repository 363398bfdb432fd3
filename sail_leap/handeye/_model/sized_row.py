"""Where the hand finds cubes of any size."""

from collections.abc import Mapping

from sail_leap.handeye._model.layout import Footing, Layout, Point, Row
from sail_leap.handeye._model.scene import towers_of
from sail_leap.handeye._model.sizes import STANDARD, height_of


class SizedRow(Row):
    """A row whose points are the centres of the cubes. One that `sizes` leaves out has the standard size."""

    def __init__(self, layout: Layout, sizes: Mapping[str, float]) -> None:
        super().__init__(layout)
        self._sizes = sizes
        self._bases: dict[str, float] = {}  # From the table to each block's underside, in centimetres.
        for tower in towers_of(layout):
            for block in tower:
                self._bases[block] = self.top_of(layout[block])

    def top_of(self, footing: Footing) -> float:
        """Centimetres above the table."""
        if isinstance(footing, str):
            return self._bases[footing] + self._sizes.get(footing, STANDARD)
        return 0

    def point_of(self, block: str) -> Point:
        height = height_of(self._sizes.get(block, STANDARD), self._bases[block])
        return Point(super().point_of(block).x, height)

    def stand(self, block: str, footing: Footing) -> None:
        super().stand(block, footing)
        self._bases[block] = self.top_of(footing)
