"""The commands that run the monitor."""

COMMANDS = ()
