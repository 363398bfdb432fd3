"""Twelve nurses in three shifts: skills by rule, triage, and the nearest nurse first.

A critical patient may take a nurse from a routine one, who then queues again for the rest of the care.
"""

from sail_leap import *
from sail_leap.simulation import Preempted, ResourcePool, Tally, stream

skill, covers, on_duty, at, free = items("skill covers on_duty at free")
URGENCY = {"critical": 0, "urgent": 1, "routine": 2}
SHIFT = 480  # In minutes.
DAY = 3 * SHIFT
nurses = ResourcePool(name="nurses", preempt=True)
delays = {triage: Tally() for triage in URGENCY}


@rule
def can(nurse, need):
    return skill(nurse, need) | exists(lambda other: skill(nurse, other) & covers(other, need))


def shifts(nurse, start):
    sleep_until(start)
    for _ in range(8):  # The week, and a day for those who still wait.
        make(on_duty(nurse, True))
        sleep(SHIFT)
        erase(on_duty(nurse, True))  # A nurse who is with a patient finishes first.
        sleep(DAY - SHIFT)


def patient(need, ward, minutes, triage):
    def available(nurse, place):
        return can(nurse, need) & on_duty(nurse, True) & at(nurse, place) & take(free(nurse, True))

    def distance(match):
        _, place = match
        return abs(place - ward)

    due = now() + minutes
    while minutes:
        try:
            with nurses.claim(available, best=distance, priority=URGENCY[triage]) as (nurse, place):
                erase(at(nurse, place))
                make(at(nurse, ward))
                sleep(4 * abs(place - ward) + minutes)
                minutes = 0
        except Preempted as eviction:
            minutes = min(minutes, eviction.remaining)
    delays[triage].add(now() - due)


current_store().update([covers("heart", "general"), covers("trauma", "general")])
for number, field in enumerate(["general", "general", "heart", "trauma"] * 3):
    nurse = f"nurse {number + 1}"
    current_store().update([skill(nurse, field), at(nurse, number % 3), free(nurse, True)])
    sprout(shifts, nurse, SHIFT * (number // 4))

chance = stream("patients")
while now() < 7 * DAY:
    sleep(chance.expovariate(1 / 11))
    (need,) = chance.choices(["general", "heart", "trauma"], [56, 22, 22])
    (triage,) = chance.choices(list(URGENCY), [5, 20, 75])
    sprout(patient, need, chance.randrange(3), chance.expovariate(1 / 28), triage)

print(nurses)
for triage, delay in delays.items():
    print(f"{delay.count} {triage} patients lost {delay.mean:.1f} minutes each")
run()  # The last shift ends.
