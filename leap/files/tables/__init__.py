"""Tables: rows of cells in text files, JSON and workbooks. `formats.py` picks the reader by suffix."""
