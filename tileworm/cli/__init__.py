"""The command line: what each command takes, and how it starts, reports and ends."""
