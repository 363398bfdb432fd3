"""Reading a blocks-world problem from a PDDL file."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike

from sail_leap import FileError
from sail_leap._pddl import files, model
from sail_leap._pddl.forms import refuse_commas
from sail_leap._pddl.instance import check_name, minimized_by
from sail_leap._pddl.source import Fault, PddlFile, guess
from sail_leap._shell import command_line
from sail_leap.handeye._model.actions import IPC_2000, IPC_2023, Spelling
from sail_leap.handeye._model.facts import Facts
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.scene import HAND, TABLE, Place, Scene
from sail_leap.handeye._pddl.domain import check_types, recognise
from sail_leap.handeye._pddl.vocabulary import Vocabulary

_GOAL_FORM = "its goal is more than a list of facts. Write (and FACT ...), with no `not`, `or` or variables."


def read_problem(path: str | PathLike[str], domain: str | PathLike[str] | None = None) -> Problem:
    """Read a PDDL problem. Plans use the action names of the `domain` file, or else those it implies.

    Raises FileError unless the start is one whole, possible scene, and the domain is the four-action
    blocks world, under any names. The goal may be impossible.
    """
    rules = None if domain is None else files.read_domain(domain)
    parsed = files.read_problem(path)
    paths = ["DOMAIN.pddl" if domain is None else os.fspath(domain), os.fspath(path)]
    words = Vocabulary()
    spelling = None
    if rules is not None:
        with _beyond_the_robot(rules.source, paths):
            words, spelling = recognise(rules)
    with parsed.source.blamed():
        _check_names(parsed)
        if rules is not None:
            minimized_by(parsed)
    with _beyond_the_robot(parsed.source, paths):
        atoms = _goal_atoms(parsed.goal)
        start = _facts_of(parsed.init, words)
        goal = _facts_of(atoms, words)
        scene = _scene_of(start, start.blocks() | goal.blocks(), words)
    if rules is not None:
        with _beyond_the_robot(rules.source, paths):
            check_types(rules, parsed, scene)
    for note in parsed.source.notes + (rules.source.notes if rules else []):
        warnings.warn(note, stacklevel=2)
    return Problem(parsed.name, scene, goal, spelling or _implied_spelling(parsed.init + atoms))


def _implied_spelling(atoms: list[model.Atom]) -> Spelling:
    """The competitions spelled both facts and actions differently, so the one tells of the other."""
    if any(atom.predicate in ("on-table", "arm-empty") for atom in atoms):
        return IPC_2023
    return IPC_2000


@contextmanager
def _beyond_the_robot(source: PddlFile, paths: list[str]) -> Iterator[None]:
    """What is refused in the block may be sound PDDL."""
    try:
        with source.blamed():
            yield
    except FileError as error:
        error.add_note(f"To plan without the robot, run: sail plan {command_line(paths)}")
        raise


def _check_names(problem: model.PddlProblem) -> None:
    declared = {name for name, _ in problem.objects}
    atoms = [atom for atom in (*problem.init, *problem.goal.parts) if isinstance(atom, model.Atom)]
    for atom in atoms:
        for name in atom.arguments:
            check_name(name)
            # A problem without :objects takes its blocks from the constants of its domain.
            if declared and name not in declared and name[0] != "?":
                refuse_commas([name, *(each.name for each in problem.objects)])
                raise Fault(
                    name.at,
                    f"{atom} mentions {name}, which is not among its :objects.{guess(name, declared)}",
                )


def _goal_atoms(goal: model.Compound) -> list[model.Atom]:
    atoms = [part for part in goal.parts if isinstance(part, model.Atom)]
    if len(atoms) < len(goal.parts) or any(name[0] == "?" for atom in atoms for name in atom.arguments):
        raise FileError(_GOAL_FORM)
    return atoms


def _facts_of(atoms: list[model.Atom], words: Vocabulary) -> Facts:
    places: set[tuple[str, Place]] = set()
    clear: set[str] = set()
    hand_empty = False
    for atom in atoms:
        match words.fact(atom):
            case _, blocks if any(block[0] == "?" for block in blocks):
                raise Fault(atom.predicate.at, f"{atom} has a variable, where a block should stand.")
            case "on", (block, support):
                places.add((block, support))
            case "ontable", (block,):
                places.add((block, TABLE))
            case "holding", (block,):
                places.add((block, HAND))
            case "clear", (block,):
                clear.add(block)
            case "handempty", ():
                hand_empty = True
            case _:
                others = ", ".join(words.written(each, "X") for each in ("ontable", "clear", "holding"))
                raise Fault(
                    atom.predicate.at,
                    f"{atom} is no fact of the blocks world, which has "
                    f"{words.written('on', 'X', 'Y')}, {others} and {words.written('handempty')}.",
                )
    return Facts(frozenset(places), frozenset(clear), hand_empty)


def _scene_of(start: Facts, blocks: set[str], words: Vocabulary) -> Scene:
    held = {block for block, support in start.places if support is HAND}
    # Some files call the held block clear. No plan depends on that.
    contradiction = replace(start, clear=start.clear - held).contradiction()
    if contradiction:
        raise FileError(f"its start is impossible: {contradiction}.")
    scene = dict(sorted(start.places))
    unplaced = blocks - scene.keys()
    if unplaced:
        raise FileError(f"its :init does not say where {min(unplaced)} is: on a block, on the table or held.")
    # In PDDL what is not said is false, so a plan that took these for granted would be invalid.
    unsaid = blocks - held - start.clear - set(scene.values())
    if unsaid:
        top = min(unsaid)
        raise FileError(f"nothing is on {top} at the start, so :init needs {words.written('clear', top)}.")
    if blocks and not held and not start.hand_empty:
        raise FileError(f"no block is held at the start, so :init needs {words.written('handempty')}.")
    return scene
