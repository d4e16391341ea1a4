"""From samples to measures and episodes, with no I/O and no clock."""
