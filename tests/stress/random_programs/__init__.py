"""The two halves of test_random_programs.py: a model of the scheduler, and programs that are held to it."""

import pytest

pytest.register_assert_rewrite(f"{__name__}.program")  # So that a mismatch shows its values.
