"""Recognising the blocks world in PDDL problems and domains."""
