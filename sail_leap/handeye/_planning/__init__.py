"""From a scene and a goal to a list of moves."""
