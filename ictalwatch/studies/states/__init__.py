"""Multiscale entropy before, in and between seizures (Ouyang et al. 2013)."""
