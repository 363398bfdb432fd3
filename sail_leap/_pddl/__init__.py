"""Reading PDDL, making a planning task of it, and checking plans against it."""
