"""The mechanism under the calls on processes: the dispatcher, its clock, its waits and its greenlets."""
