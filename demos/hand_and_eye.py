"""A hand and an eye call each other's message procedures: as two jobs, and then as one job in virtual time.

The functions are the same both times. So a system of several jobs can be traced and explored as one.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from sail_leap import *
from sail_leap.jobs import ask, serve

on = item("on")
SCENE = {"a": "b", "b": "table", "c": "table"}  # Only the eye looks at this.


def look():
    """The eye's. It needs the hand out of its way."""
    ask("draw_back")
    sleep(0.1)
    current_store().update(on(block, support) for block, support in SCENE.items())
    return len(SCENE)


def draw_back():
    """The hand's."""
    print("  The eye has asked the hand to draw back.")
    sleep(0.2)


def hand():
    with serve(draw_back):
        print("  The eye has seen", ask("look"), "blocks.")
    print("  The hand can lift", *foreach(lambda block: on(block, ANY) & ~on(ANY, block)))


def as_two_jobs(path):
    with Store.open(path) as lab, Scheduler(real_time=True):
        eye = subprocess.Popen([sys.executable, __file__, path])
        try:
            hand()
        finally:
            eye.kill()
            eye.wait()
    lab.close()


def as_one_job():
    with Store(), Scheduler(), serve(look):
        hand()
        print(f"  That took {now():.1f} virtual seconds.")


if len(sys.argv) > 1:
    with Store.open(sys.argv[1]), Scheduler(real_time=True), serve(look):
        run()
else:
    print("As two jobs:")
    with TemporaryDirectory() as folder:
        as_two_jobs(str(Path(folder, "lab.leap")))
    print("As one job:")
    as_one_job()
