"""Whether two paths lead to one file, so that writing to one would replace the other."""

import os
import unicodedata
from tempfile import NamedTemporaryFile


def is_same_file(path: str, other: str) -> bool:
    """Neither needs to exist. Sees through links, and letter case where the disk ignores it."""
    path = os.path.realpath(path)
    other = os.path.realpath(other)
    if path == other or _is_one_existing_file(path, other):
        return True
    if os.path.exists(path) or os.path.exists(other):
        return False
    folder, name = os.path.split(path)
    other_folder, other_name = os.path.split(other)
    if not _is_one_existing_file(folder, other_folder) or _folded(name) != _folded(other_name):
        return False
    return _takes_for_one(folder, name, other_name)


def _is_one_existing_file(path: str, other: str) -> bool:
    try:
        return os.path.samefile(path, other)
    except OSError:
        return False


def _folded(name: str) -> str:
    """macOS also takes an accented letter, and the letter followed by its accent, for the same."""
    return unicodedata.normalize("NFD", name).casefold()


def _takes_for_one(folder: str, name: str, other_name: str) -> bool:
    """It depends on the disk, not on the operating system, so only a trial can tell."""
    try:
        with NamedTemporaryFile(dir=folder, prefix=".", suffix=name) as trial:
            return os.path.exists(trial.name.removesuffix(name) + other_name)
    except OSError:
        return False
