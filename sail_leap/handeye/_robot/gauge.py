"""The sizes that the robot has measured."""

from collections import Counter
from collections.abc import Mapping

from sail_leap.handeye._model.sizes import STANDARD


class Gauge:
    """A block keeps its size, so each further measurement makes the mean better."""

    def __init__(self) -> None:
        self.sizes: dict[str, float] = {}
        """The mean, for each block that the eye has measured."""
        self._counts: Counter[str] = Counter()

    def add(self, measurements: Mapping[str, float]) -> None:
        for block, cm in measurements.items():
            self._counts[block] += 1
            mean = self.sizes.setdefault(block, cm)
            if cm != mean:
                self.sizes[block] = mean + (cm - mean) / self._counts[block]

    def size_of(self, block: str) -> float:
        return self.sizes.get(block, STANDARD)
