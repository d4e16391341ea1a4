"""Local spectral entropy in the background EEG of two groups (Urigüen et al. 2017)."""
