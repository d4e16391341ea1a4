"""The trend of band spectral entropy before seizures (Blanco et al. 2013)."""
