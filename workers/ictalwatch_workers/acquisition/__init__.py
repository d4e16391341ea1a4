"""Finding LSL streams, binding each to its stay, and reading their samples."""
