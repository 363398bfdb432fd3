"""Measuring a simulation: tallies, gauges, and the study that they belong to."""
