import pickle
import pickletools
from pathlib import Path

from sail_leap import *

PICKLE = Path(__file__).with_name("terms.pickle")


def test_the_first_releases_pickles_load_in_a_fresh_interpreter(python):
    program = f"""
        import pickle
        a, nameless, *others, store = pickle.load(open({str(PICKLE)!r}, "rb"))
        print(a, nameless.datum, *others, bool(others[2]))
        from sail_leap import item
        print(list(store) == [item("on")(a, nameless)])
    """
    assert python(program) == "a [7] ANY NIC on(a, (1, ANY)) Set([a, 2]) False\nTrue\n"


def modules_named_in_a_pickle():
    things = [*pickle.loads(PICKLE.read_bytes()), Status.READY, item('"1.50"@en'), Deadlock("stuck")]
    named = [text for code, text, _ in pickletools.genops(pickle.dumps(things, 3)) if code.name == "GLOBAL"]
    return sorted({text.split()[0] for text in named})


def test_new_pickles_name_only_modules_that_are_kept(alone):
    """Alone, since importing Dask changes how every exception is pickled."""
    assert alone(modules_named_in_a_pickle) == ["leap.travel", "sail_leap"]
