import pytest

from sail_leap._cli import main

DOMAIN = """; Un coursier à vélo
(define (domain post)
  (:requirements :adl :action-costs)
  (:types letter parcel - mail town)
  (:constants depot - town)
  (:predicates (here ?t - town) (lies ?m - mail ?t - town) (carried ?m - mail) (rested))
  (:functions (total-cost) (distance ?from ?to - town) - number)
  (:action ride :parameters (?from ?to - town)
    :precondition (and (here ?from) (not (= ?from ?to)))
    :effect (and (not (here ?from)) (here ?to) (increase (total-cost) (distance ?from ?to))))
  (:action collect :parameters (?m - (either letter parcel) ?t - town)
    :precondition (and (here ?t) (lies ?m ?t))
    :effect (and (not (lies ?m ?t)) (carried ?m) (increase (total-cost) 0.1)))
  (:action unload
    :precondition (here depot)
    :effect (forall (?m - mail) (when (carried ?m) (and (not (carried ?m)) (lies ?m depot))))))
"""
PROBLEM = """(define (problem round)
  (:domain post)
  (:objects card - letter box - parcel hill lake - town)
  (:init (here depot) (lies card hill) (lies box lake)
    (= (distance depot hill) 1) (= (distance hill lake) 2)
    (= (distance lake depot) 3) (= (distance hill depot) 9))
  (:goal (forall (?m - mail) (lies ?m depot)))
  (:metric minimize (total-cost)))
"""


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Writes d.pddl and p.pddl in the current folder: the postal round, with each `old` replaced by `new`."""
    monkeypatch.chdir(tmp_path)

    def write(old="", new="", *, domain=DOMAIN, problem=PROBLEM, encoding="utf-8"):
        assert old in domain + problem
        for name, text in (("d.pddl", domain), ("p.pddl", problem)):
            (tmp_path / name).write_bytes(text.replace(old, new).encode(encoding))
        return "d.pddl", "p.pddl"

    return write


@pytest.fixture
def sail(capsys):
    """Runs the command, and gives its exit status, its output and its errors."""
    return lambda *arguments: (main(list(map(str, arguments))), *capsys.readouterr())
