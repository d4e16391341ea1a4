"""The ward's records and rules. Nothing here reads a clock, a disk or a network."""
