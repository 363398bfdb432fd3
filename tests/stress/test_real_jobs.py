"""Real jobs work on one store while they are killed, stopped and resumed, and the server is restarted.

The seed fixes what each job tries and what is done to it, though not the timing. STRESS=50 makes it longer.
"""

import random
import signal
import time
from collections import Counter, defaultdict
from contextlib import closing
from itertools import count as numbers

from sail_leap import *
from tests.stress import bank_job
from tests.stress.bank_job import ACCOUNTS, TOTAL, done, free, money, receipt, state, task

WORKERS = 3
KINDS_OF_WORK = ("transferred", "took", "used-the-arm", "consumed", "answered")


class Bank:
    def __init__(self, jobs, folder, seed, server, *options):
        self.jobs, self.folder, self.server, self.options = jobs, folder, server, options
        self.chance = random.Random(seed)
        self.serials = numbers()
        with closing(Store.open(jobs.where)) as lab:
            lab.update([free(item("arm"), True), *(money(each, TOTAL // len(ACCOUNTS)) for each in ACCOUNTS)])
        self.workers = [self.hire() for _ in range(WORKERS)]
        self.wait_until(lambda notes: len(notes["ready"]) == WORKERS)

    def hire(self):
        journal = self.folder / f"{next(self.serials)}.journal"
        journal.touch()
        seed = str(self.chance.random())
        worker = self.jobs.python(bank_job.__file__, self.jobs.where, str(journal), seed, *self.options)
        worker.journal = journal
        return worker

    def notes(self):
        by_kind = defaultdict(list)
        for journal in self.folder.glob("*.journal"):
            for line in journal.read_text().splitlines():
                kind, _, subject = line.partition(" ")
                by_kind[kind].append(subject)
        return by_kind

    def wait_until(self, holds):
        deadline = time.monotonic() + 60
        while not holds(self.notes()):
            for worker in self.workers:
                assert worker.poll() is None, worker.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def disturb(self, times):
        mishaps = [self.kill, self.pause, self.kill, self.pause] + ([self.restart] if self.server else [])
        for turn in range(times):
            time.sleep(self.chance.uniform(0.05, 0.4))
            mishaps[turn % len(mishaps)](self.chance.randrange(WORKERS))

    def kill(self, number):
        assert self.workers[number].poll() is None, self.workers[number].stderr.read()
        self.jobs.kill(self.workers[number])
        self.workers[number] = self.hire()

    def pause(self, number):
        self.workers[number].send_signal(signal.SIGSTOP)
        time.sleep(self.chance.uniform(0.01, 0.4))
        self.workers[number].send_signal(signal.SIGCONT)

    def restart(self, number):
        self.server.crash()
        self.server.start()

    def close(self):
        """Returns the store as a new job finds it, and as each worker had it in memory at the end."""
        self.wait_until(lambda notes: all(notes[kind] for kind in KINDS_OF_WORK))
        with closing(Store.open(self.jobs.where)) as lab, lab, Scheduler(real_time=True):
            make(state("stop", True))
            self.wait_until(lambda _: all("stopped" in each.journal.read_text() for each in self.workers))
            for _ in range(200):  # Dead jobs' claims come back.
                if len(lab) and not lab._replica.registry.records:
                    break
                sleep(0.05)
            make(state("quiet", True))
        return Store.load(self.jobs.where), [self.jobs.finish(worker) for worker in self.workers]


def repeated(names):
    return [name for name, times in Counter(names).items() if times > 1]


def faults_in(notes, store, memories):
    with store:
        balances = Counter(dict.fromkeys(ACCOUNTS, TOTAL // len(ACCOUNTS)))
        for _, (payer, payee) in foreach(lambda name, pair: receipt(name, pair)):
            balances[payer] -= 1
            balances[payee] += 1
        faults = {
            "an acknowledged transfer is lost": set(notes["transferred"]) - set(objects_of(receipt, ANY)),
            "the balances are not those of the receipts": (
                list(foreach(lambda account, amount: money(account, amount))) != sorted(balances.items())
            ),
            "part of a transaction was seen": notes["saw-part-of-a-transaction"],
            "a token was taken twice": repeated(notes["took"]),
            "two jobs had the arm at once": notes["shared-the-arm"],
            "the arm is lost": not free(item("arm"), True),
            "a task has vanished": [
                name for name in notes["minted"] if not (task(name, True) or done(name, True))
            ],
            "a task was consumed twice": repeated(notes["consumed"]),
            "a consumed task is back": [name for name in notes["consumed"] if task(name, True)],
            "a call ran twice": repeated(notes["ran"]),
            "a call got another's answer": notes["wrong-answer"],
            "the jobs end with different stores": set(memories) != {"\n".join(sorted(map(repr, store)))},
        }
    return {fault: evidence for fault, evidence in faults.items() if evidence}


def test_nothing_is_lost(jobs, tmp_path, request, scale):
    server = request.getfixturevalue("postgres") if jobs.where.startswith("postgresql") else None
    bank = Bank(jobs, tmp_path, scale, server)
    bank.disturb(times=10 * scale)
    store, memories = bank.close()
    notes = bank.notes()
    assert faults_in(notes, store, memories) == {}
    assert server is not None or notes["error"] == []


def test_that_fails_when_the_lock_is_taken_out(jobs, tmp_path):
    bank = Bank(jobs, tmp_path, 1, None, "unlocked")

    def has_gone_wrong(notes):
        return notes["saw-part-of-a-transaction"] or repeated(notes["took"]) or repeated(notes["ran"])

    bank.wait_until(has_gone_wrong)
    wrongs = {"part of a transaction was seen", "a token was taken twice", "a call ran twice"}
    assert wrongs & faults_in(bank.notes(), Store(), []).keys()
