"""From a plan to nested loops."""
