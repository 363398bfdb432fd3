"""From a condition to its matches."""
