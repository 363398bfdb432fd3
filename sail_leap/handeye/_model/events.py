"""The event types by which the processes talk."""

from sail_leap import item

look_wanted = item("look_wanted")  # To the eye, with the event type to answer by.
survey_seen = item("survey_seen")  # From the eye to the planner, with a Layout.
glance_seen = item("glance_seen")  # From the eye to the monitor, likewise.
work_begun = item("work_begun")  # From the planner to the monitor. It stays queued while the hands work.
move_begun = item("move_begun")  # From the planner to the monitor, with the Move.
hand_idle = item("hand_idle")  # From a hand, with itself.
tower_left = item("tower_left")  # From a hand to all that wait their turn, with the spot.
alarm = item("alarm")  # The scene is not as believed. The notices stay queued until the planner has stopped.
block_touched = item("block_touched")  # From the world to the meddler.
