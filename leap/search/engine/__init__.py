"""From a plan to nested loops."""

FILENAME = "<sail_leap search>"  # Of the generated code, as tracebacks show it.
