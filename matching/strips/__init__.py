"""Classical planning: actions on the store, and the search for a plan."""
