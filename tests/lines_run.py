"""Cost as a count of lines, which does not vary from run to run as time does."""

import sys


def lines_run_by(function, *arguments):
    events = []

    def trace(frame, event, argument):
        events.append(event)
        return trace

    former = sys.gettrace()
    sys.settrace(trace)
    try:
        function(*arguments)
    finally:
        sys.settrace(former)
    return events.count("line")
