"""One job of test_real_jobs.py: bank_job.py WHERE JOURNAL SEED [unlocked].

It does random things to the store until that says stop, and notes in its journal what it was told had been
done. A line is written with one system call, so a killed job leaves whole lines.
"""

import os
import random
import sys
from contextlib import suppress

from sail_leap import *
from sail_leap.jobs import JobError, ask, serve

money, receipt, token, free, task, done, state = items("money receipt token free task done state")
ACCOUNTS = range(5)
TOTAL = 500
NAMES = (f"{os.getpid()}-{number}" for number in range(10**9))


def note(*words):
    os.write(JOURNAL, " ".join(map(str, words)).encode() + b"\n")


def transfer():
    payer, payee = chance.sample(ACCOUNTS, 2)
    name = next(NAMES)
    with lab.transaction():
        for account, amount in ((payer, -1), (payee, 1)):
            before = value_of(money, account)
            erase(money(account, before))
            make(money(account, before + amount))
        make(receipt(name, (payer, payee)))
    note("transferred", name)


def audit():
    total = sum(amount for _, amount in foreach(lambda account, amount: money(account, amount)))
    if total != TOTAL:
        note("saw-part-of-a-transaction", total)


def mint():
    name = next(NAMES)
    lab.update([token(name, True), task(name, True)])
    note("minted", name)


def take_a_token():
    name = wait_for(lambda name: take(token(name, True)), timeout=0.01)
    if name is not NIC:
        note("took", name)


def use_the_arm():
    """Its datum says who was last to begin. If that has changed when the claim ends well, two had the arm."""
    arm = item("arm")
    me = next(NAMES)
    with claim(take(free(arm, True)), timeout=0.02):
        arm.datum = me
        sleep(0.002)
        len(lab)
        was_alone = arm.datum == me
    note("used-the-arm" if was_alone else "shared-the-arm", me)


def do_a_task():
    with claim(lambda name: take(task(name, True)), consume=True, timeout=0.01) as name:
        sleep(0.002)
        make(done(name, True))
    note("consumed", name)


def echo(name):
    note("ran", name)
    sleep(0.002)
    return name


def call():
    name = next(NAMES)
    result = ask("echo", name, timeout=0.2)
    if result is not NIC:
        note("answered" if result == name else "wrong-answer", name)


def work():
    actions = [transfer, transfer, audit, mint, take_a_token, use_the_arm, do_a_task, call]
    while True:
        try:
            if state("stop", True):
                return
            with suppress(TimeoutError, JobError):
                chance.choice(actions)()
        except FileError as error:
            note("error", repr(str(error)))
            sleep(0.02)
        sleep(0)


def take_out_the_lock():
    """A transaction then reads and decides unguarded, and locks only to append to the log."""
    from leap.durable.database import READ_END, READ_LINES, Database, LogEnd

    lock, commit = Database.lock, Database.commit

    def commit_at_the_end(database, start, removed, added):
        entries = lock(database, start.position, None)
        if entries:
            database.job += 1  # So that its next call compares everything.
        return commit(database, entries[-1].end if entries else start, removed, added)

    def everything_unchecked(database):
        """Otherwise the count of lines would give it away before the test could."""
        with database._reading_together():
            return LogEnd(*database._query(READ_END)[0]), [line for (line,) in database._query(READ_LINES)]

    Database.everything = everything_unchecked
    Database.lock = lambda database, position, patience: database.entries_after(position)
    Database.commit = commit_at_the_end


def open_when_possible(where):
    while True:
        with suppress(FileError):
            return Store.open(where)


if __name__ == "__main__":
    where, journal, seed, *options = sys.argv[1:]
    JOURNAL = os.open(journal, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    chance = random.Random(seed)
    if "unlocked" in options:
        take_out_the_lock()
    lab = open_when_possible(where)
    with lab, Scheduler(real_time=True):
        while True:
            with suppress(FileError):
                server = serve(echo)
                break
        note("ready")
        join(sprout(work), sprout(work))
        server.close()
        note("stopped")
        wait_for(state("quiet", True))
        print(*sorted(map(repr, lab)), sep="\n")
