"""Scoring and training the seizure detector on folders of annotated recordings."""
