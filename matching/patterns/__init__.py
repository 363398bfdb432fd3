"""Patterns over nested sequences."""
