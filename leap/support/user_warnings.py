"""Warnings that point at the user's own line."""

import sys
import warnings

_OWN_PACKAGES = ("leap", "processes", "events", "matching", "sail_leap")


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    """For code that runs at no fixed depth below the user's call, as all that a search calls does."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _OWN_PACKAGES:
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
