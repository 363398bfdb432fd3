"""Locks on files, which the operating system lets go of when their job dies.

A lock belongs to one opening of a file, and not to the whole job as a POSIX lock does. So two threads exclude
each other too, and closing some other descriptor of the file does no harm.
"""

import os
import sys
from contextlib import suppress

if sys.platform == "win32":
    import msvcrt

    _LOCKED_BYTE = 1 << 30  # Nobody can read a locked byte on Windows, so it is far past the end.

    def try_lock(descriptor: int, *, shared: bool = False) -> bool:
        os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        finally:
            os.lseek(descriptor, 0, os.SEEK_SET)
        return True

    def unlock(descriptor: int) -> None:
        os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
        with suppress(PermissionError):
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def try_lock(descriptor: int, *, shared: bool = False) -> bool:
        """False if somebody else has it. Raises OSError on a disk that has no locks."""
        kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
        try:
            fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def unlock(descriptor: int) -> None:
        """It does nothing if the lock is not held."""
        fcntl.flock(descriptor, fcntl.LOCK_UN)


def is_still_at(path: str, descriptor: int) -> bool:
    """Whether the open file still has that name. It may have been removed just before it was locked."""
    try:
        return os.path.samestat(os.stat(path), os.fstat(descriptor))
    except FileNotFoundError:
        return False


def remove_if_abandoned(path: str) -> bool:
    """For a file that its maker keeps locked. False if that job is alive, or there is no telling."""
    try:
        with open(path, "rb") as file:
            if not try_lock(file.fileno(), shared=True):
                return False
            if sys.platform == "win32":  # It removes no open file, so it cannot remove a newer one either.
                file.close()
            elif not is_still_at(path, file.fileno()):
                return not os.path.exists(path)
            with suppress(OSError):
                os.remove(path)
    except FileNotFoundError:
        return True
    except OSError:
        return False
    return True
