"""What the robot senses and acts on."""
