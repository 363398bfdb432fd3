"""Importing a library that is not installed with this package."""

from importlib import import_module
from typing import Any

from leap.errors import SailError


def optional_module(name: str, user: str, advice: str = "") -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise SailError(f"{user} needs {package}. {advice or f'Run: pip install {package}'}") from error
