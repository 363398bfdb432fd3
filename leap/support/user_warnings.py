"""Warnings that point at the user's own line."""

import sys
import warnings
from types import FrameType

OWN_PACKAGES = ("leap", "processes", "events", "matching", "sail_leap")


def package_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def is_our_frame(frame: FrameType) -> bool:
    return package_of(frame) in OWN_PACKAGES


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    """It names the nearest line that is not the library's, however deep the caller is."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and is_our_frame(frame):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
