"""`ictalwatch evaluate` and `ictalwatch train`."""

COMMANDS = ()
