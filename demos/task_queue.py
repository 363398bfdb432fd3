"""Three jobs share a queue of tasks. One is killed in the middle of a task, and no task is lost."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from sail_leap import *

to_paint, painted, is_painting = items("to_paint painted is_painting")
PARTS = ["door", "fence", "gate", "roof", "shed", "wall"]


def work(name, seconds):
    while True:
        # The task leaves the queue for good only if this block ends well.
        with claim(lambda part: take(to_paint(part, True)), consume=True) as part:
            make(is_painting(name, part))
            sleep(seconds)
            with current_store().transaction():
                erase(is_painting(name, part))
                make(painted(part, name))


def hire(path, name, seconds):
    return subprocess.Popen([sys.executable, __file__, path, name, str(seconds)])


def manage(path):
    current_store().update(to_paint(part, True) for part in PARTS)
    workers = [hire(path, "the slow worker", 60)]
    try:
        part = wait_for(lambda part: is_painting("the slow worker", part))
        print(f"The slow worker has begun the {part}.")
        workers += [hire(path, name, 0.01) for name in ("Ann", "Ben")]
        wait_for(~to_paint(ANY, True))
        print("Ann and Ben have taken all the others.")

        workers[0].kill()
        print("The slow worker is killed.")
        for each in PARTS:
            wait_for(painted(each, ANY))
        print(f"The {part} came back, and all are painted:", *objects_of(painted, ANY))
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


if len(sys.argv) > 1:
    path, name, seconds = sys.argv[1:]
    with Store.open(path), Scheduler(real_time=True):
        work(name, float(seconds))
else:
    with TemporaryDirectory() as folder:
        path = str(Path(folder, "yard.leap"))
        with Store.open(path) as yard, Scheduler(real_time=True):
            manage(path)
        yard.close()
