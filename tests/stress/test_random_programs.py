import pytest

from sail_leap import Scheduler, Store

from .random_programs.actors import names_in
from .random_programs.program import Program

# Random programs do form rings and make slips, and the model says nothing of warnings.
pytestmark = pytest.mark.filterwarnings(
    r"ignore:run\(\) has left processes in a deadlock",
    r"ignore:This claim\(\) takes nothing",
    r"ignore:erase\(\) cannot remove",
)


@pytest.mark.parametrize("batch", range(4))
def test_random_programs_do_what_the_model_says(batch, scale, check_scheduler, check_store):
    for seed in range(batch, 40 * scale, 4):
        raised = set()
        try:
            with Store(), Scheduler():
                program = Program(seed, 250, check_scheduler, check_store)
                program.play()
        except (Exception, SystemExit) as error:
            raised = names_in(error)
        # These come after the `with`, whose clean-up could replace an AssertionError with its own error.
        assert program.mismatch is None, f"seed {seed}: {program.mismatch}"
        # Faults and interrupts that were still on their way, and clean-ups that wait for ever.
        assert all(name == "Deadlock" or isinstance(name, int | tuple) for name in raised), (seed, raised)
        assert program.found == list(program.kept), seed
        assert not any(program.open_blocks.values()), seed
