"""What the robot and its world are described with: scenes, moves, problems and outcomes."""
