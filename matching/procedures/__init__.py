"""Matching procedures, and the coroutines that they and theorems run in."""
