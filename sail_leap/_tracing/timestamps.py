"""Where a step stands on Perfetto's axis, which counts whole nanoseconds and ends after 292 years.

Most steps take no virtual time, so each is given a width of its own in order to be visible.
"""

from fractions import Fraction
from math import inf, nextafter

from sail_leap._tracing.display import as_float

_SECOND = 10**9
# Even, since an arrow stands half a step in.
_NARROWEST_STEP = 2
_WIDEST_STEP = 2000
_STEPS_SHARE = 100  # Where they can, all steps together add no more than one part in so many.
_LEAST_STEPS_SHARE = 20
_LATEST = 9 * 10**18  # In microseconds, a reader's floats are still exact here.


class Timestamps:
    def __init__(self, start: float, end: float, steps: int) -> None:
        self._start = start
        run = Fraction(as_float(end - start)) * _SECOND
        self._power = 0  # Times are multiplied by ten to this, if the run is too long or too short to show.
        while run > _LATEST:
            run /= 1000
            self._power -= 3
        while 0 < run < steps * _NARROWEST_STEP * _LEAST_STEPS_SHARE:
            run *= 1000
            self._power += 3
        fitting = 2 * (run // (2 * steps * _STEPS_SHARE)) if run else _WIDEST_STEP
        self._step_width = max(_NARROWEST_STEP, min(fitting, _WIDEST_STEP))
        self._scale = (_SECOND * Fraction(10) ** self._power).as_integer_ratio()
        self._grain = 1000 if self._step_width == _WIDEST_STEP else 1

    @property
    def caveat(self) -> str:
        """How the axis differs from the trace's time."""
        notes = []
        if self._start:
            notes.append(f"from time {as_float(self._start):.15g}")
        if self._power:
            notes.append(f"times multiplied by 1e{self._power}")
        return f" ({', '.join(notes)})" if notes else ""

    def nanoseconds(self, step: float, time: float) -> int:
        """Worked out in integers, since floats lose whole nanoseconds after 104 days."""
        numerator, denominator = as_float(time - self._start).as_integer_ratio()
        numerator *= self._scale[0]
        denominator *= self._scale[1] * self._grain
        nearest_grain = (2 * numerator + denominator) // (2 * denominator)
        return nearest_grain * self._grain + int(step * self._step_width)

    def at(self, step: float, time: float) -> float:
        return _microseconds(self.nanoseconds(step, time))

    def period(self, step: int, time: float, end_step: int, end_time: float) -> dict[str, float]:
        start = self.nanoseconds(step, time)
        return {
            "ts": _microseconds(start),
            "dur": _microseconds(self.nanoseconds(end_step, end_time) - start),
        }


def _microseconds(nanoseconds: int) -> float:
    """A reader that truncates must get the same nanosecond back, or slices that touch would overlap."""
    if nanoseconds % 1000 == 0:
        return nanoseconds // 1000
    near = nanoseconds / 1000
    if near * 1000 >= nanoseconds:
        return near
    return nextafter(near, inf)
