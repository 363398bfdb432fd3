"""The replay of a run, as one web page."""
