"""Rules that may be recursive."""
