"""The pipeline for scripts and notebooks: `analyze` and `Analyzer`. docs/python.md shows them."""
