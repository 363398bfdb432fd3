"""The indexes that hold a store's triples."""
