"""The two halves of test_random_programs.py: a model of the scheduler, and programs that are held to it."""

import pytest

# So that a mismatch shows its values.
pytest.register_assert_rewrite(*[f"{__name__}.{name}" for name in ("program", "group_calls", "store_calls")])
