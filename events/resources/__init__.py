"""What a simulation model is made of: things to queue for, and statistics."""
