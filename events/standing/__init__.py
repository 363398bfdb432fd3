"""Standing queries: processes that wait for a search to match, and watches on one. Start at `board.py`."""

from collections.abc import Callable
from typing import Any, TypeAlias

from leap.language.conditions import Condition

Given: TypeAlias = Callable[..., Condition | bool] | Condition  # A query, as a program writes it.
Best: TypeAlias = Callable[[Any], Any]  # Ranks a match.
