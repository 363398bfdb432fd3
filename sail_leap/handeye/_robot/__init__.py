"""The robot's processes."""
