"""Warnings that point at the user's own line."""

import sys
import warnings

OWN_PACKAGES = ("leap", "processes", "events", "matching", "sail_leap")


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    """It names the nearest line that is not the library's, however deep the caller is."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in OWN_PACKAGES:
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
