import pytest

PROGRAM = """
    import numpy as np
    from sail_leap import *

    def eye():
        return -np.ones((240, 320))

    @matching_procedure
    def seen():
        eye()
        succeed()

    for _ in range(3):
        {}
        np.median([1.0, 2.0])
    print("survived")
"""


@pytest.mark.parametrize("look", ["join(sprout(eye))", "assert seen()", "join(sprout(bool, seen()))"])
def test_numpy_can_read_the_c_stack_of_a_worker(python, look):
    assert python(PROGRAM.format(look)) == "survived\n"
