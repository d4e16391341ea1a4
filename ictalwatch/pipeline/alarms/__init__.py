"""From measures to episodes: threshold rules, long seizures and explanations."""
