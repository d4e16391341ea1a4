"""Time-frequency complexity before and after treatment (Colominas et al. 2017)."""
