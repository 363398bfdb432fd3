"""The address of a store in PostgreSQL, and showing it without its password."""

import os
import re

_SCHEMES = ("postgresql://", "postgres://")
# Up to the last @, since a password that should have been percent-encoded may have any character.
_PASSWORD_BEFORE_HOST = re.compile(r"(^[\w+]+:/+[^:/]*):.*@", re.DOTALL)
_PASSWORD_AS_OPTION = re.compile(r"(password\s*=).*", re.DOTALL | re.IGNORECASE)


def is_postgres(where: object) -> bool:
    return isinstance(where, str) and where.startswith(_SCHEMES)


def shown(where: str | os.PathLike[str]) -> str:
    """A path or an address, for a message."""
    text = _PASSWORD_AS_OPTION.sub(r"\1…", os.fspath(where))
    return _PASSWORD_BEFORE_HOST.sub(r"\1@", text)
