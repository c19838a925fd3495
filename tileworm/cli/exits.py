"""The exit codes."""

VERDICT = {"pass": 0, "fail": 1, "inconclusive": 3}
BAD_INPUT = 2
STOPPED = 4
CANNOT_RUN = 5
