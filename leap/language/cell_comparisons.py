"""A warning for a program that compares two cells, such as 100 and 70, and gets their order of age.

Any `<` of two items may be such a comparison, and reading their names costs many times as much as it does.
So a program that has loaded nothing is never checked, and each load pays for a limited number of checks.
"""

import sys
import warnings
from types import FrameType

from leap.language.items import Item, check_comparisons_with
from leap.language.spellings import Spelled, reading_of
from leap.support.user_warnings import is_our_frame, package_of
from leap.support.wording import brief

_CHECKS_FOR_A_LOAD = 20_000
_COMPILED_SEARCH = "leap.search.engine.runtime"  # Its globals are a copy of that module's.
# Other libraries also sort merely to group or to print. These calls of theirs are made for the order.
_ORDERING_CALLS = {
    *("sort", "sort_values", "sort_index", "argsort", "rank", "nlargest", "nsmallest"),
    *("min", "max", "amin", "amax", "idxmin", "idxmax", "argmin", "argmax", "median_low", "median_high"),
    "new_method",  # The operators of pandas.
}
_CURES = {
    Spelled.NUMBER: 'Load the table with literals="values", or compare float(x.name), in a search '
    "call(float, x.name). If any order will do, compare x.name.",
    Spelled.DATE: 'Load the table with literals="values", or compare x.name.',
    Spelled.SORTABLE_TEXT: "Compare x.name.",
}


def check_next_comparisons() -> None:
    check_comparisons_with(_ComparisonCheck())


class _ComparisonCheck:
    def __init__(self) -> None:
        self._checks_left = _CHECKS_FOR_A_LOAD
        self._warned: set[tuple[str, int]] = set()  # Files and lines.

    def __call__(self, one: Item, other: Item) -> None:
        self._checks_left -= 1
        if self._checks_left <= 0:
            check_comparisons_with(None)
        if not (type(one) is type(other) is Item and one._name and other._name):
            return
        comparer = sys._getframe(1).f_back
        if comparer is None or (
            is_our_frame(comparer) and comparer.f_globals["__name__"] != _COMPILED_SEARCH
        ):
            return
        older, newer = (one, other) if one._serial < other._serial else (other, one)
        first = reading_of(str(older))
        second = reading_of(str(newer))
        if first.kind is second.kind and first.kind in _CURES and first.value > second.value:
            self._warn(
                f"Items compare by age, not by what their names spell, so {brief(older)} counts as less "
                f"than {brief(newer)}. {_CURES[first.kind]}",
                comparer,
            )

    def _warn(self, message: str, comparer: FrameType) -> None:
        frame = _programs_frame(comparer)
        if frame is None:
            return
        place = (frame.f_code.co_filename, frame.f_lineno)
        if place not in self._warned:
            self._warned.add(place)
            warnings.warn_explicit(message, UserWarning, *place, frame.f_globals.get("__name__", "<unknown>"))


def _programs_frame(comparer: FrameType) -> FrameType | None:
    """The one that has asked for the order, if any has."""
    frame = comparer
    if is_our_frame(frame):  # A search.
        while frame.f_back and (is_our_frame(frame) or _is_another_librarys(frame)):
            frame = frame.f_back
        return frame
    is_for_the_order = True
    while frame.f_back and not is_our_frame(frame) and _is_another_librarys(frame):
        if frame.f_code.co_name != "wrapper":  # A decorator's.
            is_for_the_order = frame.f_code.co_name in _ORDERING_CALLS
        frame = frame.f_back
    return frame if is_for_the_order and not is_our_frame(frame) else None


def _is_another_librarys(frame: FrameType) -> bool:
    file = frame.f_code.co_filename
    return package_of(frame) in sys.stdlib_module_names or "site-packages" in file or "dist-packages" in file
