"""MLISP2's backtracking."""
