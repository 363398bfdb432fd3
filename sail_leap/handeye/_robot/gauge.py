"""The sizes that the robot has measured."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping

from sail_leap.handeye._model.sizes import STANDARD

_MOST_MEASUREMENTS = 50  # No number of them would settle whether 4.5 is nearer to 4 or to 5.


class SizeGauge:
    """A block keeps its size, so each further measurement makes the mean better."""

    def __init__(self, error: float) -> None:
        """`error` is the standard deviation of one measurement."""
        self.sizes: dict[str, float] = {}
        """The mean, for each block that the eye has measured."""
        self._error = error
        self._counts: Counter[str] = Counter()

    def add(self, measurements: Mapping[str, float]) -> None:
        for block, cm in measurements.items():
            self._counts[block] += 1
            if self._counts[block] == 1:
                self.sizes[block] = cm
            elif cm != self.sizes[block]:
                self.sizes[block] += (cm - self.sizes[block]) / self._counts[block]

    def size_of(self, block: str) -> float:
        return self.sizes.get(block, STANDARD)

    def doubt(self, blocks: Iterable[str]) -> float:
        """About the chance that one of these has the wrong centimetre, where more looks could help."""
        if not self._error:
            return 0
        chance = 0.0
        for block in blocks:
            if 0 < self._counts[block] < _MOST_MEASUREMENTS:
                error_of_mean = self._error / math.sqrt(self._counts[block])
                past_the_half = (self.sizes[block] + 0.5) % 1
                chance += _normal_tail(past_the_half / error_of_mean)
                chance += _normal_tail((1 - past_the_half) / error_of_mean)
        return chance


def _normal_tail(deviations: float) -> float:
    return math.erfc(deviations / math.sqrt(2)) / 2
