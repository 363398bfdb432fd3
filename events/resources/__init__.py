"""What the processes of a simulation queue for: resources, containers and processors."""
