from bisect import insort
from random import Random

from events.resources import sorted_queue
from events.resources.sorted_queue import SortedQueue


def test_it_agrees_with_a_sorted_list(monkeypatch):
    monkeypatch.setattr(sorted_queue, "_LONGEST_CHUNK", 4)
    random, queue, model = Random(1), SortedQueue(tuple), []
    for step in range(2000):
        entry = (random.randrange(10), step)
        is_growing = step % 200 < 90
        if not model or random.random() < (0.8 if is_growing else 0.2):
            queue.add(entry), insort(model, entry)
        else:
            queue.remove(entry)  # It is not there.
            queue.remove(model.pop(random.choice([0, random.randrange(len(model))])))
        assert list(queue) == model == list(reversed(queue))[::-1]
        assert (queue.first, len(queue)) == (min(model, default=None), len(model))
        place = (random.randrange(11), random.randrange(step + 1))
        assert queue.first_from(place) == next((each for each in model if each >= place), None)


def test_entries_can_be_removed_as_they_are_read():
    queue = SortedQueue(int)
    for number in range(1000):
        queue.add(number)
    for number in queue:
        if number != 700:
            queue.remove(number)
    assert list(queue) == [700]
