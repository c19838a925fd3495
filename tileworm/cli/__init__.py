"""The command line: what each command takes, and how it starts, reports and ends.

commands, invocation, exits  the flags, and the way from start to exit code
progress, terminal, missing  what is shown during the work and after it
preview, status, lattices    the commands that solve nothing
stopping, watchdog           signals and the wall time
"""
