"""All of a run of `sail blocks` but its seed, in a form that can be sent to another job."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

from leap.support.wording import brief
from sail_leap import SailError, Scheduler, Store, Triple
from sail_leap._cli.blocks_options import functions_named_in, names_a_function
from sail_leap._cli.file_options import warnings_as_notes
from sail_leap._cli.user_functions import UserFunction, showing_users_frames
from sail_leap.handeye import Outcome, Problem, World, read_problem
from sail_leap.handeye._model.problem import example
from sail_leap.handeye._robot.settings import RobotSettings, WorldSettings
from sail_leap.handeye._robot.solve import operate


@dataclass(frozen=True)
class Experiment:
    source: Problem | UserFunction | int
    """The problem, a function that returns it, or the number of blocks in a random one."""
    world: WorldSettings
    caution: float | None
    functions: dict[str, UserFunction]
    is_output_json: bool

    @classmethod
    def of(cls, options: argparse.Namespace) -> Self:
        world = WorldSettings(options.hands or 1, options.noise, options.slip, options.meddle)
        with _keeping_json_clean(options.json):
            source = _source_in(options)
            texts = functions_named_in(options)
            functions = {role: UserFunction.named(f"--{role}", text) for role, text in texts.items()}
            experiment = cls(source, world, options.caution, functions, options.json)
            problem = experiment.problem(options.seed)
        if options.physics:
            world = replace(world, world=_physics_world(problem, world.hands))
        return replace(experiment, world=world)

    def problem(self, seed: int) -> Problem:
        if isinstance(self.source, UserFunction):
            return _problem_and_facts(self.source)[0]
        if isinstance(self.source, int):
            return Problem.random(self.source, seed=seed)
        return self.source

    def world_settings(self, seed: int) -> WorldSettings:
        settings = replace(self.world, seed=seed)
        if "eye" in self.functions:
            settings = replace(settings, eye=self.functions["eye"].load())
        return settings

    def robot_settings(self) -> RobotSettings:
        settings = RobotSettings(caution=self.caution)
        if "strategy" in self.functions:
            settings = replace(settings, strategy=self.functions["strategy"].load())
        if isinstance(self.source, UserFunction):
            settings = replace(settings, facts=_problem_and_facts(self.source)[1])
        return settings

    @contextmanager
    def running_users_code(self, seed: int) -> Iterator[None]:
        blaming_the_user: AbstractContextManager[None] = nullcontext()
        if self.functions or isinstance(self.source, UserFunction):
            blaming_the_user = showing_users_frames(f"the run with --seed {seed} failed.")
        with _keeping_json_clean(self.is_output_json), blaming_the_user:
            yield

    def run(self, seed: int) -> Outcome:
        """In the current store and scheduler."""
        with self.running_users_code(seed):
            return operate(self.problem(seed), self.world_settings(seed), self.robot_settings())

    def trial(self, seed: int) -> Outcome:
        with Store(), Scheduler():
            return self.run(seed)


def _source_in(options: argparse.Namespace) -> Problem | UserFunction | int:
    if options.random is not None:
        return int(options.random)
    if options.problem is None:
        return example()
    if names_a_function(options.problem):
        return UserFunction.named("a problem in Python", options.problem)
    with warnings_as_notes():
        return read_problem(options.problem, options.domain)


@cache
def _problem_and_facts(function: UserFunction) -> tuple[Problem, list[Triple]]:
    """The facts are the triples that the function makes. Each job calls it once."""
    with Store() as facts, showing_users_frames(f"{function.name}() failed."):
        problem = function.load()()
    if not isinstance(problem, Problem):
        raise SailError(f"{function.name}() must return a Problem, but returned {brief(problem)}.")
    return problem, list(facts)


def _keeping_json_clean(is_output_json: bool) -> AbstractContextManager[object]:
    """A user's function may print."""
    if is_output_json:
        return redirect_stdout(sys.stderr)
    return nullcontext()


def _physics_world(problem: Problem, hands: int) -> type[World]:
    from sail_leap.handeye.physics import PhysicsWorld  # First, as it explains a missing extra.

    # isort: split
    from sail_leap.handeye._physics.world import check_capacity

    try:
        check_capacity(problem, hands)
    except ValueError as error:
        raise SailError(str(error)) from None
    return PhysicsWorld
