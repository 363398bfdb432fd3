"""Running a model many times, and what can be said from that."""
