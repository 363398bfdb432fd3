"""Each patient claims a doctor with the right skill and a room, both at once or neither."""

from sail_leap import *

skill, free = items("skill free")
for doctor, skills in {"Adler": ["hip", "knee"], "Bose": ["eye"], "Costa": ["eye", "knee"]}.items():
    make(free(doctor, "doctor"))
    current_store().update(skill(doctor, each) for each in skills)
for room in ["theatre 1", "theatre 2"]:
    make(free(room, "room"))


def patient(name, need, minutes, urgency):
    def team(doctor, room):
        return skill(doctor, need) & take(free(doctor, "doctor")) & take(free(room, "room"))

    try:
        with claim(team, priority=urgency, timeout=60) as (doctor, room):
            print(f"{now():3} min: {name} ({need}) is with {doctor} in {room}")
            sleep(minutes)
    except TimeoutError:
        print(f"{now():3} min: {name} ({need}) goes home")


with Group():
    for arrival, *case in [
        (0, "Ann", "hip", 70, 5),
        (5, "Ben", "hip", 40, 5),  # He waits for Adler, and keeps no room from Cy.
        (10, "Cy", "eye", 30, 5),
        (15, "Di", "knee", 20, 5),
        (20, "Ed", "eye", 15, 1),  # An emergency, who goes before Di.
    ]:
        sleep_until(arrival)
        sprout(patient, *case)
