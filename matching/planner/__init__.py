"""PLANNER's theorems and goals."""
