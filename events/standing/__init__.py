"""Standing queries: processes that wait for a search to match, and watches on one. Start at `board.py`."""
