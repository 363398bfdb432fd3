"""Helpers that know nothing of the language."""
