"""How sure the robot must be of what it sees."""

import math
from dataclasses import dataclass

CAUTION_IS_UNUSED = "The caution has no effect: an eye that gives poses is believed at first sight."
_USUAL_RISK = 1e-5
_LEAST_RISK = 1e-300  # Less would be 0 as a float.


@dataclass(frozen=True)
class Caution:
    risk: float
    """The chance that it accepts of getting some block wrong in one survey."""
    misreads: float
    """The chance that one look gets one block's footing wrong."""
    size_error: float
    """The standard deviation of one measurement, in centimetres."""

    def margin(self, blocks: int) -> float:
        """How many more readings one footing needs than any other. Infinite if the eye tells nothing."""
        if self.misreads == 0 or blocks == 0:
            return 1
        # A block has about as many wrong footings as there are blocks, and noise is spread over them all.
        one_wrong = self.misreads / blocks
        right = 1 - self.misreads
        if one_wrong >= right:
            return math.inf
        # Each reading by which a footing leads multiplies the odds that it is wrong by one_wrong / right.
        log_odds = math.log(self.misreads) - math.log(blocks * right)
        risk_of_each = max(self.risk / blocks**2, _LEAST_RISK)
        return max(1, math.ceil(math.log(risk_of_each) / log_odds))


def caution_for(risk: float | None, noise: float, misreads: float, size_error: float) -> Caution:
    """`risk` and `noise` are the user's settings. The last two are what the world says of its camera.

    A user's world says nothing, so its eye is believed at first sight. But whoever names a risk means it to
    be weighed against something, and then `noise` stands for that eye's chance of misreading.
    """
    if risk is None:
        return Caution(_USUAL_RISK, misreads, size_error)
    return Caution(risk, misreads or noise, size_error)
