"""The seizure detector: derivations, their descriptors, a baseline, a small network, evidence."""
