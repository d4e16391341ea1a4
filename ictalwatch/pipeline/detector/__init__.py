"""The seizure detector: derivations, a scorer, and the evidence that is gathered from it."""
