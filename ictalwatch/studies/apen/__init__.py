"""Approximate entropy in epileptic and healthy EEG (Diambra et al. 1999)."""
