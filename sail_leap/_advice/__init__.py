"""What to tell a program that uses a name which we lack. Most are SimPy's.

To answer another slip, add a line to a table here, and a case that follows the advice to
`tests/sail_leap/test_habits.py`. `leap/support/advice.py` makes the errors.
"""
